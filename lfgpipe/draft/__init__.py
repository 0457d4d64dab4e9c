"""Drafting a config from a file's headers and values. A run never guesses; this package does, and says why."""
