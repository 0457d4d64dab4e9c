"""The headline model's emissions on a grid of latitude and longitude, for atmospheric models."""
