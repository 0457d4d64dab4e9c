"""Several editions of the list of sites, made into one list with longer histories."""
