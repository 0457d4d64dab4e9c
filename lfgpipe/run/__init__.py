"""Starting the workflow: its plan, its lock and its processes."""
