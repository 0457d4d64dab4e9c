"""Sharing the recovery that a national series states out among the sites."""
