"""Starting the workflow: what its rules are told, its lock and its processes."""
