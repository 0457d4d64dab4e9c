"""Shared by every layer: the column registry, units, sourced defaults, problems and errors."""
