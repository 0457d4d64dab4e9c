"""One table through the reader alone, which is many times as fast as a whole check."""

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.files.delimited import read_text
from lfgpipe.inputs.tables.reader import read_table


def read_with_problems(text, table="sites", **options):
    """(the file's content, code → message of its warnings and errors)."""
    problems = Problems()
    content = read_input(text, table, problems, **options)
    found = problems.frame().query("severity != 'info'")
    return content, dict(zip(found["code"], found["message"], strict=True))


def read_input(text, table="sites", problems=None, country=None, strict=None, **reading):
    options = ReadOptions(**reading).in_run(country, strict)
    grid = read_text(text.encode(), "f.csv", "", options, f"read.{table}")
    return read_table([grid], table, "f.csv", options, problems or Problems())
