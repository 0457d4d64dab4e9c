"""Dividing the sites into shards."""
