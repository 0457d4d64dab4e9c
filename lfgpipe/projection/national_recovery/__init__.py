"""A national series' recovered methane, shared out among the sites and remainders."""
