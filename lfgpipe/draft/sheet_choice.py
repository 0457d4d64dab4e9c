"""Which sheet holds the list, and which of its rows are the headers."""

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.errors import InputError
from lfgpipe.draft import meanings
from lfgpipe.draft.entries import READ, Choice, Draft, listed
from lfgpipe.draft.sites import site_ids
from lfgpipe.draft.table import Table
from lfgpipe.draft.waste import dating, waste_columns
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.publishers import LAYOUTS
from lfgpipe.inputs.tables.headers.header import Header, find_header
from lfgpipe.inputs.tables.headers.span import has_figures

_MOST_SHEETS = 20


def _known_words(row: list[str]) -> int:
    return 0 if has_figures(row) else sum(bool(meanings.meanings(cell)) for cell in row)


def header_of(grid: Grid) -> Header | None:
    """The header that the reader finds, extended upwards if a row just above has more known words."""
    header = find_header(grid, "sites", ReadOptions())
    if not header or header.layout:
        return header
    above = [index for index in range(max(header.first - 2, 0), header.first) if sum(map(bool, grid.row(index))) > 2]
    best = max([*range(header.first, header.index + 1), *above], key=lambda index: _known_words(grid.row(index)))
    if best not in above:
        return header
    return find_header(grid, "sites", ReadOptions(header_row=(int(grid.lines[best]), int(grid.lines[header.index]))))


def refuse_other_input(grid: Grid, file_name: str) -> None:
    """Raises InputError for a known layout that is not a list of sites."""
    for table in sorted({layout.table for layout in LAYOUTS} - {"sites"}):
        if (header := find_header(grid, table, ReadOptions())) and header.layout:
            raise InputError(f"{file_name}: this is not a list of sites. Name it as `{table}` in a config.")


def _score(table: Table) -> int:
    """How much a sheet looks like a list of sites with their waste."""
    found = waste_columns.find(table)
    has_waste = bool(found.why or found.stocks or found.is_sure)
    is_called_sites = meanings.normalised(table.header.grid.sheet) == "sites"
    return is_called_sites + 2 * (site_ids.key_field(table) is not None) + 2 * has_waste + bool(found.fields)


def choose(draft: Draft, headers: list[Header], file_name: str) -> Table:
    tables = [table for header in headers if len((table := Table.under(header, file_name)).rows)]
    if not tables:
        raise InputError(f"{file_name}: no table was found. It needs a row of headers and a row for each site.")
    if len(tables) == 1:
        best = tables
    else:
        scores = list(map(_score, tables))
        best = [table for table, score in zip(tables, scores, strict=True) if score == max(scores)]
        best.sort(key=lambda table: (-max(dating.years_in(table.header.grid.sheet), default=0), -len(table.rows)))
    if len(headers) > 1:
        choices = [
            Choice(table.header.grid.sheet, f"{len(table.rows):,} rows under {listed(table.header.titles, 3)}")
            for table in best[:_MOST_SHEETS]
        ]
        text = "Several sheets look like a list of sites, and one is read. Which? The rest is drafted for the first."
        draft.settle((*READ, "sheet"), text, choices)
    return best[0]


def propose_header(draft: Draft, header: Header) -> None:
    first, last = (int(header.grid.lines[index]) for index in (header.first, header.index))
    if first:  # A typed table, such as Parquet, has no row of headers.
        why = f"The headers are {listed(list(filter(None, header.titles)), 3)}"
        draft.guess((*READ, "header_row"), first if first == last else [first, last], why)
