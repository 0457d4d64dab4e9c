"""Completing the list of sites with the waste that it lacks: remainders, stand-ins and unlisted reporters."""
