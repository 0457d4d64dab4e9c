"""Copy the parameter tables that the config replaces, for the record. Apart, so that they rerun no ingest."""

from lfgpipe.steps.retrieve import run

__all__ = ["run"]
