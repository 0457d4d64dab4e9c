"""One table through the reader alone, which is many times as fast as a whole check."""

from lfgpipe.base.problems import Problems
from lfgpipe.config.reading import ReadOptions
from lfgpipe.ingest.files.text import read_text
from lfgpipe.ingest.table.reader import read_table


def read_input(text, table="sites", problems=None, **reading):
    options = ReadOptions(**reading)
    grid = read_text(text.encode(), "f.csv", "", options, f"read.{table}")
    return read_table([grid], table, "f.csv", options, problems or Problems())
