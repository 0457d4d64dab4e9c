"""Checking that a download can be read as the table that the config names, using the run's own readers."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from lfgpipe.config.roles import input_of, is_lookup, lookup_of, owner_of
from lfgpipe.config.schema import Config
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.errors import InputError, shortened
from lfgpipe.core.parameter_tables import bundled_rows
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.inputs.checks import across
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.input_tables import as_tables, read_file
from lfgpipe.inputs.inventory import file_sources
from lfgpipe.inputs.tables.headers.header import label
from lfgpipe.inputs.tables.parsing.lookup import with_lookups
from lfgpipe.inputs.tables.reader import FileContent
from lfgpipe.run.replaced_tables import read_replacement

_GWP_ROLE = "tables.gwp"
# A reader's message quotes the headers, which in a server's notice can be of any length.
_MAX_MESSAGE_CHARACTERS = 2000
_MAX_ERRORS_SHOWN = 5
_LOOKUP_ROWS = 100  # enough of a lookup table to find a row of data
_NUMBER = re.compile(r"-?\d[\d.,]*")

# Role → the path of a file, and the name that messages call it by
Files = Mapping[str, tuple[Path, str]]


def needed_to_read(role: str, config: Config) -> list[str]:
    """The roles of the other files that are needed to read the file of this role."""
    if is_lookup(role) or input_of(role) not in INPUTS:
        return []
    return [
        other
        for other in config.files
        if other == _GWP_ROLE or (is_lookup(other) and input_of(other) == input_of(role))
    ]


def faults(role: str, files: Files, config: Config, cached: Path) -> list[str]:
    """Why the file of this role must not be stored at `cached`.

    `files` holds that file and those that `needed_to_read` names.
    """
    try:
        has_rows = _has_rows(role, files, config)
    except InputError as fault:
        return [shortened(message, _MAX_MESSAGE_CHARACTERS) for message in fault.messages]
    name = files[role][1]
    if has_rows or not cached.is_file() or _is_empty(role, {**files, role: (cached, name)}, config):
        return []
    return [f"{name}: there are no rows under the headers. If the table is empty now, delete {cached} and run again."]


def _is_empty(role: str, files: Files, config: Config) -> bool:
    try:
        return not _has_rows(role, files, config)
    except InputError:
        return False


def _is_notice(grid: Grid, index: int) -> bool:
    """Whether a row is a server's message and not data: it has no number, and is a lone phrase or lacks fields."""
    cells = [cell for cell in grid.row(index) if cell]
    is_short = grid.widths is not None and grid.widths[index] < grid.widths[: index + 1].max()
    is_phrase = len(grid.columns) > 1 and len(cells) == 1 and " " in cells[0]
    return (is_short or is_phrase) and not any(map(_NUMBER.fullmatch, cells))


def _usable_rows(content: FileContent, grids: list[Grid], name: str, problems: Problems) -> Iterator[bool]:
    """For each row that was read, whether it is data without an error."""
    errors = problems.frame("error").dropna(subset="row")
    faulty = set(zip(errors["file"], errors["row"], strict=True))
    by_label = {label(name, grid): grid for grid in grids}
    for rows in content.tables.values():
        for file, line in rows.reindex(columns=["file", "row"]).itertuples(index=False):
            grid = by_label.get(file)
            yield (file, line) not in faulty and not (
                grid and any(_is_notice(grid, i) for i in (grid.lines == line).nonzero()[0])
            )


def _no_usable_row(name: str, problems: Problems) -> InputError:
    errors = sentences(problems.frame("error").head(_MAX_ERRORS_SHOWN))
    return InputError(f"{name}: no row under the headers can be read.", *errors)


def _has_rows(role: str, files: Files, config: Config) -> bool:
    """Whether the table has rows. Raises InputError if the file cannot be read, or if none of its rows can.

    A fault in some of the rows of an input is left for the run to report.
    """
    if input_of(role) not in INPUTS:
        return bool(read_replacement(role.removeprefix("tables."), *files[role]))
    table, problems = input_of(role), Problems()
    reading = config.readings.get(owner_of(role), config.readings[table]).in_run(config.country, config.strict)
    sources = file_sources({r: file for r, file in files.items() if r != _GWP_ROLE}, config.readings, config.country)
    lookups = {
        name: sources[r] for name in reading.lookups if (r := lookup_of(owner_of(role), name, sources)) in sources
    }
    reading = with_lookups(reading, lookups, f"read.{table}", problems)
    name, open_grids = sources[role]
    grids = open_grids()
    if is_lookup(role):
        notices = [
            _is_notice(grid, i) for grid in grids for i in range(len(grid.lines))[:_LOOKUP_ROWS] if any(grid.row(i))
        ]
        if len(notices) > 1 and notices.count(False) <= 1:  # only the headers
            raise _no_usable_row(name, problems)
        return len(notices) > 1
    gwp_rows = bundled_rows("gwp") + (read_replacement("gwp", *files[_GWP_ROLE]) if _GWP_ROLE in files else [])
    content = read_file(grids, role, name, reading, gwp_rows, problems)
    is_only_tonnage = role == "sites" and not (config.waste or config.cells)
    if is_only_tonnage and (missing := across.tonnage(as_tables({role: content}, problems), problems)):
        raise InputError(*missing)
    has_rows = any(map(len, content.tables.values()))
    if has_rows and not any(_usable_rows(content, grids, name, problems)):
        raise _no_usable_row(name, problems)
    return has_rows
