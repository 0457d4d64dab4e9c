"""Emissions measured from aircraft and satellites, held against the models. Nothing here changes a total."""
