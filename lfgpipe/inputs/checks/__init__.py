"""Consistency and plausibility checks across cells, rows and tables."""
