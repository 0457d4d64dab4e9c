"""Parquet, DuckDB and the result folder."""
