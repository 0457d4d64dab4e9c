"""Running the workflow: its settings, steps, lock and processes."""
