"""calculation.xlsx: the headline model's baseline as live formulas."""
