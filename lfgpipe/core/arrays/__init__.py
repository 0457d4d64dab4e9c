"""Tables as NumPy arrays, pandas columns and Arrow files."""
