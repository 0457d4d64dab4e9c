"""Parsing the text of cells into values."""
