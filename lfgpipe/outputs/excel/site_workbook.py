"""One site's printable workbook, with Excel's own chart."""

from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_range_abs

from lfgpipe.outputs.charts.chart import BLACK, BLUE, RED, Series
from lfgpipe.outputs.excel.sheets import Book
from lfgpipe.outputs.one_site import HEADINGS, Site

_HEADER_ROW = 3  # of the sheet `Table`, counted from 0, under the title and the subtitle
_MEASURED = "Emission as gas"
_MEASURED_HEADINGS = {"gas": "Landfill gas (m³/h)", "error": "Standard deviation (m³/h)"}


def _cells(axis: str, sheet: str, top: int, rows: pd.DataFrame, column: str) -> dict[str, list[Any]]:
    """A column's range from row `top`, and its values for viewers that draw a chart without reading the sheet."""
    place = list(rows).index(column)
    values = ["" if pd.isna(value) else value for value in rows[column].tolist()]
    return {axis: [sheet, top, place, top + len(values) - 1, place], f"{axis}_data": values}


def _dots(colour: str) -> dict[str, Any]:
    marker = {"type": "circle", "size": 7, "fill": {"color": colour}, "border": {"none": True}}
    return {"line": {"none": True}, "marker": marker}


def _label(prefix: str, name: str) -> str:
    """The prefix and the removal of `!` keep a user's name from being read as a formula."""
    return f"{prefix}: {name.replace('!', '')}"


def _add_curves(graph: Any, years: pd.DataFrame) -> None:
    for name, column, style in (
        ("Generated", "lfg_generated_m3_per_h", {"line": {"color": RED}}),
        ("Recovered", "lfg_recovered_m3_per_h", {"line": {"color": BLUE, "dash_type": "dash"}}),
        ("Metered", "metered_m3_per_h", _dots(BLACK)),
    ):
        x = _cells("categories", "Table", _HEADER_ROW + 1, years, "year")
        y = _cells("values", "Table", _HEADER_ROW + 1, years, column)
        graph.add_series({"name": name, **x, **y, **style})


def _measured_rows(series: Series) -> pd.DataFrame:
    rows = pd.DataFrame({"series": series.name, "year": series.x, "gas": series.y, "error": series.error})
    return rows.astype({"year": float, "error": float})


def _error_bars(top: int, rows: pd.DataFrame) -> dict[str, Any]:
    place, errors = list(rows).index("error"), rows["error"].tolist()
    cells = f"='{_MEASURED}'!{xl_range_abs(top, place, top + len(rows) - 1, place)}"
    return {"type": "custom", "plus_values": cells, "minus_values": cells, "plus_data": errors, "minus_data": errors}


def _add_measured(graph: Any, measured: list[Series]) -> None:
    """The series are stacked on one sheet."""
    top = 1
    for series in measured:
        rows = _measured_rows(series)
        cells = _cells("categories", _MEASURED, top, rows, "year") | _cells("values", _MEASURED, top, rows, "gas")
        if series.kind == "line":
            style = {"name": series.name, "line": {"color": series.colour, "dash_type": "dash_dot"}}
        else:
            style = {"name": _label("Measured", series.name), "y_error_bars": _error_bars(top, rows)}
            style |= _dots(series.colour)
        graph.add_series(cells | style)
        top += len(rows)


def _add_graph(book: Book, site: Site) -> None:
    graph = book.file.add_chart({"type": "scatter", "subtype": "straight"})
    _add_curves(graph, site.years)
    _add_measured(graph, site.measured)
    graph.set_title({"name": _label("Landfill gas", site.title)})
    graph.set_x_axis({"num_format": "0", "min": int(site.years["year"].min()), "max": int(site.years["year"].max())})
    graph.set_y_axis({"name": "m³/h", "num_format": "#,##0"})
    graph.set_legend({"position": "bottom"})
    page = book.file.add_chartsheet("Graph")
    page.set_chart(graph)
    page.set_landscape()


def write(site: Site, path: Path) -> None:
    """Write the year table, its graph, the parameters, and any measurements and notes, a sheet each."""
    with Book(path) as book:
        sheet = book.table("Table", site.years, HEADINGS, _HEADER_ROW)
        sheet.write_string(0, 0, site.title, book.bold)
        sheet.write_string(1, 0, site.subtitle)
        _add_graph(book, site)
        book.table("Parameters", site.parameters)
        if len(site.overpasses):
            book.table("Overpasses", site.overpasses)
        if site.measured:
            book.table(_MEASURED, pd.concat(map(_measured_rows, site.measured)), _MEASURED_HEADINGS)
        if site.notes:
            book.table("Notes", pd.DataFrame({"note": site.notes}))
