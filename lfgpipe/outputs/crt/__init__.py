"""Table 5.A of the UNFCCC's common reporting tables."""
