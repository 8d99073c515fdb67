# Snakemake reads this on every run, from any folder.
cores: all
# Do not start an interpreter for each job; they go to a few forked workers (jobs/pool.py).
force-use-threads: true
scheduler: greedy
# Outputs are atomic and fingerprinted, and the folder's lock dies with its process. Snakemake's
# own records and lock would only add an unlock step after a crash.
rerun-triggers: mtime
drop-metadata: true
ignore-incomplete: true
nolock: true
