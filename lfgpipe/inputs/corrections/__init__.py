"""The input `corrections`, which overrides cells of the other files before they are read."""
