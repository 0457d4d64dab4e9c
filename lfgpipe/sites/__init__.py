"""Completing checked sites: operating years, climate, composition and gas system."""
