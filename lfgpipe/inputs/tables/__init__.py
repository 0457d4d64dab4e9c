"""From a grid of raw cells to one table in the native columns."""
