"""Detecting the columns and rows that describe sites."""
