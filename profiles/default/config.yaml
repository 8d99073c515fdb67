# Snakemake reads this on every run, over any --profile.
__use_yte__: true
__definitions__:
  - import os, re, sys
  - chosen = [a for a in sys.argv if re.match("-[je]|--(jobs|profile|executor)", a)]

# Use all cores, unless another profile or executor may have a number of its own.
?if not chosen and "SNAKEMAKE_PROFILE" not in os.environ:
  cores: all

# Do not start an interpreter for each job; they go to a few forked workers (running/pool.py).
force-use-threads: true
scheduler: greedy
# The output folder has its own lock, which dies with its process, so a crash needs no unlock.
nolock: true
rerun-incomplete: true
scheduler-subsample: 200
# A job's key covers its inputs' contents, so Snakemake need not compare them.
max-checksum-file-size: 0
