"""From a file or a web address to grids of raw cells."""
