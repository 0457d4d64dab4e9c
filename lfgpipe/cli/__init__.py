"""The command line."""

from lfgpipe.cli.arguments import app, main

__all__ = ["app", "main"]
