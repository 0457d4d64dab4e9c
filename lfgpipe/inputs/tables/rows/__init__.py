"""Classifying a file's rows: sites, site-years, parts of a sum, totals and notes."""
