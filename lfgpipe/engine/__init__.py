"""Projecting a shard: every site under every model and scenario. NumPy and Arrow only."""
