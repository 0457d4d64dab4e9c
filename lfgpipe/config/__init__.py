"""The config's schema, and loading with error messages that name the line."""
