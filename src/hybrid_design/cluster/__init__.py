"""A study on a cluster: its simulation in shares, their submission to Slurm, and their status."""
