"""The charts of the report and their image files."""
