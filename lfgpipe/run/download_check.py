"""Checking that a download can be read as the table that the config names, using the run's own readers."""

from collections.abc import Mapping
from pathlib import Path

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.config.roles import input_of, is_lookup, lookup_role
from lfgpipe.config.schema import Config
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.errors import InputError, shortened
from lfgpipe.core.parameter_tables import bundled_rows
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.checks import across
from lfgpipe.inputs.input_tables import as_tables, read_file
from lfgpipe.inputs.inventory import file_sources
from lfgpipe.inputs.tables.parsing.lookup import with_lookups
from lfgpipe.run.replaced_tables import read_replacement

_GWP_ROLE = "tables.gwp"
# A reader's message quotes the headers, which in a server's notice can be of any length.
_MAX_MESSAGE_CHARACTERS = 2000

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


def faults(role: str, files: Files, config: Config) -> list[str]:
    """Why the file of this role cannot be read. `files` holds that file and those that `needed_to_read` names."""
    try:
        if input_of(role) in INPUTS:
            _read_input(role, files, config)
        else:
            read_replacement(role.removeprefix("tables."), *files[role])
    except InputError as fault:
        return [shortened(message, _MAX_MESSAGE_CHARACTERS) for message in fault.messages]
    return []


def _read_input(role: str, files: Files, config: Config) -> None:
    """Read a file of an input, or a lookup table. A fault in a single cell is left for the run to report."""
    table, problems = input_of(role), Problems()
    reading = config.read.get(table, ReadOptions()).in_run(config.country, config.strict)
    sources = file_sources({r: file for r, file in files.items() if r != _GWP_ROLE}, {table: reading}, config.country)
    lookups = {name: sources[r] for name in reading.lookups if (r := lookup_role(table, name)) in sources}
    reading = with_lookups(reading, lookups, f"read.{table}", problems)
    if is_lookup(role):
        return
    gwp_rows = bundled_rows("gwp") + (read_replacement("gwp", *files[_GWP_ROLE]) if _GWP_ROLE in files else [])
    name, open_grids = sources[role]
    content = read_file(open_grids(), role, name, reading, gwp_rows, problems)
    is_only_tonnage = role == "sites" and not (config.waste or config.cells)
    if is_only_tonnage and (missing := across.tonnage(as_tables({role: content}, problems), problems)):
        raise InputError(*missing)
