"""Reading map layers as tables."""
