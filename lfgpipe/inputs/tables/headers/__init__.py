"""Finding a table's headers and what they state."""
