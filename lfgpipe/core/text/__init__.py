"""Comparing and parsing the text that users type."""
