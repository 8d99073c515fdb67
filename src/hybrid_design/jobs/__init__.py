"""Turn studies into jobs, tell which are out of date, and run them. No Snakemake in here."""
