"""Reading a national series from files, submissions or the IPCC's defaults."""
