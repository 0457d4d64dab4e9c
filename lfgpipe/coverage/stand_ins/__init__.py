"""Sites of our own making that take the waste of those that close. They are added before the list is divided."""
