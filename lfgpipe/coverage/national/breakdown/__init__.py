"""Bringing a national series that has totals in some years, and their parts in others, to one breakdown."""
