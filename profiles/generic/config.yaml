# For PBS, SGE, LSF and others: add --cluster-generic-submit-cmd. See docs/cluster.md.
executor: cluster-generic
jobs: 50
# The most cluster jobs that the simulation is packed into.
set-scatter:
  batches: 40
# Each retry doubles the request for memory.
retries: 2
latency-wait: 60
