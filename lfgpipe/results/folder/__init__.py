"""The result folder on disk, and publishing into it."""
