# Snakemake reads this on every run, from any folder.
cores: all
# Most jobs take milliseconds and a new interpreter takes seconds, so local jobs are threads of one
# process. The kernels and Arrow release the GIL, and a killed run leaves no orphan behind.
force-use-threads: true
scheduler: greedy
# Outputs are atomic and fingerprinted, and the folder's lock dies with its process. Snakemake's
# own records and lock would only add an unlock step after a crash.
rerun-triggers: mtime
drop-metadata: true
ignore-incomplete: true
nolock: true
