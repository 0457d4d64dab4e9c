"""Wording that several outputs share."""
