# snakemake --profile profiles/slurm, or hybrid-design run --profile slurm. See docs/cluster.md.
executor: slurm
jobs: 50
# The most cluster jobs that the simulation is packed into.
set-scatter:
  batches: 40
# Each retry doubles the request for memory.
retries: 2
latency-wait: 60
# Sent as a script, so that no shell reads a folder's name twice.
slurm-pass-command-as-script: true
# sacct calls a cancelled job "CANCELLED by 1000", which the plugin would wait on for ever.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
# default-resources:
#   slurm_partition: short
#   slurm_account: my-project
