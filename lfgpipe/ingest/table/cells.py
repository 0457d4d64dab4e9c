"""From the cells under a header to a frame in native columns and units."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lfgpipe.base.columns import INPUTS
from lfgpipe.base.frame import Array
from lfgpipe.base.problems import Problems
from lfgpipe.base.series import repeated, text_array
from lfgpipe.config.reading import ReadOptions
from lfgpipe.ingest.table import body, lookup, values
from lfgpipe.ingest.table.coordinates import Coordinates
from lfgpipe.ingest.table.header import Header


def _cells(header: Header, position: int, rows: Array, name: str) -> values.Cells:
    typed = header.grid.typed[position][rows] if header.grid.typed else None
    column = header.known.get(name) or INPUTS["waste"][name]
    return values.Cells(column, body.column_text(header, position, rows), typed, header.source(name))


def _columns(header: Header, rows: Array) -> tuple[dict[str, values.Cells], dict[str, str]]:
    """The cells of each column that is read, and its header. Waste in wide form goes by its position, as '#3'."""
    columns = {name: _cells(header, positions[0], rows, name) for name, positions in header.found.items()}
    for name in (name for name, positions in header.found.items() if len(positions) > 1):
        columns[name].text = header.text(name, rows)
    titles = {name: header.title(name) for name in header.found}
    for position in (*header.years, *header.site_columns):
        columns[f"#{position}"] = _cells(header, position, rows, "waste_t")
        titles[f"#{position}"] = header.titles[position]
    for name, source in header.sources.items():
        if source.value is not None and name in header.known:
            constant = repeated(str(source.value), len(rows))
            columns[name] = values.Cells(header.known[name], constant, np.ones(len(rows), dtype=bool), source)
    return columns, titles


def _report_faults(frame: pd.DataFrame, name: str, cells: values.Cells, optional: bool, problems: Problems) -> None:
    """A fault in a column that a publisher's layout can do without is only a warning."""
    for faulty, code, remedy in cells.faults:
        if not faulty.any():
            continue
        texts = cells.text.filter(pa.array(faulty)).to_pylist()
        if optional:
            first = frame[faulty].assign(text=texts).drop_duplicates(["site_id", "text"])
            messages = (f"'{text[:60]}' {remedy} It was read as unknown." for text in first["text"])
            problems.add("warning", code, first, name, messages)
        else:
            problems.add("error", code, frame, name, (f"'{text[:60]}' {remedy}" for text in texts), where=faulty)


def parse_rows(
    header: Header, rows: Array, file: str, reading: ReadOptions, setting: str, problems: Problems
) -> pd.DataFrame:
    """The rows in native columns and units. A faulty cell is unknown."""
    columns, titles = _columns(header, rows)
    problems.headers |= {(file, name): title for name, title in titles.items()}
    looked_up = lookup.replace_keys(columns)
    coordinates = Coordinates(columns, titles, header.grid.lines[rows], file, setting)
    coordinates.prepare(reading.crs)
    parsed = values.parse(columns, header.grid.delimiter, reading.decimal, setting)
    coordinates.convert(parsed, problems)
    for replaced in looked_up:
        replaced.add_faults()
    parsed |= {"file": text_array(repeated(file, len(rows))), "row": header.grid.lines[rows]}
    frame = pd.DataFrame(parsed, copy=False)
    # Adding a column later takes half the time if the names are objects and not Arrow's strings.
    frame.columns = pd.Index(list(parsed), dtype=object)

    optional = header.layout.optional if header.layout else ()
    for name, cells in columns.items():
        _report_faults(frame, name, cells, name in optional and name in header.found, problems)
        if cells.source.unit in ("percent", "%") and name != "growth_per_yr" and 0 < frame[name].max() <= 0.01:
            message = "No value is above 1%. If the cells hold fractions, remove `unit: percent`."
            problems.note("warning", "suspect_unit", file, message, column=name)
    return frame
