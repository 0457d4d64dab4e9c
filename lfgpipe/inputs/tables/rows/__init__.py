"""What the rows of a file stand for: sites, their years, parts of a tonnage, or nothing."""
