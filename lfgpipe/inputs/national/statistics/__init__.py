"""The municipal waste statistics of Eurostat and the OECD, as a national series."""
