"""What shows only across the cells, rows and tables that were read."""
