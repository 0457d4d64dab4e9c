"""The Python side of the Snakefile: its config, output names, hooks and work folder."""
