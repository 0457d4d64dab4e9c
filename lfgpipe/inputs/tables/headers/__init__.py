"""Finding a table's header rows, columns and stated units."""
