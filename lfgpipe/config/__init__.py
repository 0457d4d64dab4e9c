"""The config: its schema, and loading it with faults that name the line."""
