"""Stand-ins: synthetic sites that take the waste of sites that close. They are added before sharding."""
