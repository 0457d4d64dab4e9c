"""Drafting a config from a file's headers and values. Only this package guesses, and it gives its evidence."""
