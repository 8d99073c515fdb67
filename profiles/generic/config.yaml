# For PBS, SGE, LSF and others: add --cluster-generic-submit-cmd. See docs/cluster.md.
executor: cluster-generic
jobs: 50
# Each retry doubles the memory and time requests.
retries: 2
latency-wait: 60
