"""Starting Snakemake and its worker processes."""
