"""Only what Snakemake lacks: stamps and reuse, the lock on a folder, workers. It knows no rule."""
