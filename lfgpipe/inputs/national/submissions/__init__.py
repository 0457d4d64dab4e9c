"""Table 5.A of the UNFCCC's common reporting tables, read as a national series and as official totals."""
