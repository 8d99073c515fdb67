# Snakemake reads this on every run, over any --profile. A local run uses all cores unless told.
# Do not start an interpreter for each job; they go to a few forked workers (running/pool.py).
force-use-threads: true
scheduler: greedy
scheduler-subsample: 200
# The output folder has its own lock, which dies with its process, so a crash needs no unlock.
nolock: true
rerun-incomplete: true
# Stamps compare the inputs' contents, so Snakemake need not.
max-checksum-file-size: 0
