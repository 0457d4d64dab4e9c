"""Detecting the columns of waste, with their units and years."""
