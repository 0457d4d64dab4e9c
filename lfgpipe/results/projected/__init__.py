"""The result tables of one block of sites."""
