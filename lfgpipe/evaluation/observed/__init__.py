"""Comparing the models with emissions measured from aircraft and satellites. Nothing here changes a total."""
