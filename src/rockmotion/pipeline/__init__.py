"""The steps that Snakemake runs, and the bookkeeping that tells it which are due."""
