"""Charts as PNG and SVG files."""

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox, BboxTransform

from lfgpipe.core.text.names import printable
from lfgpipe.outputs.charts.chart import BLACK, GREY, LAND, Chart, Series
from lfgpipe.outputs.charts.main_charts import Charts
from lfgpipe.results.reading import Results

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with $ signs stays text
    "svg.hashsalt": "lfgpipe",  # the same chart gives the same bytes
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_PANEL_COLUMNS = 5
_MOST_IN_LEGEND = 3  # more layers than these have their legend beside the axes
_THOUSANDS = "{:,.10g}"
_DPI = 130
_LONGEST_LABEL = 46
_LINE_WIDTH_PT = 1.6
_MANY_POINTS = 100  # more than these are drawn paler, and under the lines
_DIAMETER_STEP_PT = 0.25  # less than half a pixel
_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 2}},
    "svg": {"metadata": {"Date": None}},
}


def _draw_points(axes: Axes, series: Series, label: str | None) -> None:
    """Points of one size share a marker, which is far quicker to draw, and smaller in SVG, than a path for each."""
    x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
    diameters_pt = np.broadcast_to(series.size, x.shape) * 0.72
    diameters_pt = np.round(diameters_pt / _DIAMETER_STEP_PT) * _DIAMETER_STEP_PT
    alpha, zorder = (0.5, 1.5) if len(x) > _MANY_POINTS else (0.9, 3)
    style: dict[str, Any] = {
        "color": series.colour,
        "alpha": alpha,
        "zorder": zorder,
        "markeredgewidth": 0,
        "snap": False,
    }
    if series.error is not None:
        axes.vlines(x, np.maximum(y - series.error, 0), y + series.error, series.colour, linewidth=0.8, alpha=0.7)
    for diameter in np.unique(diameters_pt):
        chosen = diameters_pt == diameter
        axes.plot(x[chosen], y[chosen], "o", markersize=diameter, label=label, **style)
        label = None


def _draw_bars(axes: Axes, series: Series, label: str | None) -> None:
    axes.barh(range(len(series.x)), series.y, color=series.colour, label=label)
    axes.set_yticks(range(len(series.x)), (printable(label)[:_LONGEST_LABEL] for label in series.x))
    axes.set_ylim(len(series.x) - 0.4, -0.6)


def _draw_floating(axes: Axes, series: Series, label: str | None) -> None:
    """Each value stands at the right end of its bar, where it fits however short the bar is."""
    lefts, widths = np.minimum(series.y, series.high), np.abs(series.high - series.y)
    bars = axes.barh(series.x, widths, left=lefts, height=0.6, color=series.colour, label=label, zorder=2)
    axes.bar_label(bars, list(series.text), padding=4)


def _set_rows(axes: Axes, chart: Chart) -> None:
    """A waterfall's labels, and room on the right for its values."""
    labels = [textwrap.fill(printable(label), 32, max_lines=3, placeholder="…") for label in chart.rows]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    ends = np.concatenate([[0], *(series.high for series in chart.series if series.kind == "floating")])
    axes.set_xlim(ends.min(), ends.max() + 0.15 * (np.ptp(ends) or 1))


def _draw_series(axes: Axes, chart: Chart) -> None:
    stacked: Any = 0
    for series in chart.series:
        x, y, colour, label = series.x, series.y, series.colour, printable(series.name) or None
        if series.kind == "line":
            axes.plot(x, y, _DASHES[series.dash], color=colour, label=label, linewidth=_LINE_WIDTH_PT)
        elif series.kind == "band":
            axes.fill_between(x, y, series.high, color=colour, alpha=0.35, linewidth=0, label=label)
        elif series.kind == "stack":
            below, stacked = stacked, stacked + np.asarray(y)
            axes.fill_between(x, below, stacked, color=colour, linewidth=0, label=label)
        elif series.kind == "bars":
            _draw_bars(axes, series, label)
        elif series.kind == "floating":
            _draw_floating(axes, series, label)
        elif series.kind == "links":
            axes.plot(x, y, color=colour, linewidth=0.8, zorder=1)
        elif series.kind == "points":
            _draw_points(axes, series, label)
        else:
            fill, width_pt = (colour, 0.25) if series.kind == "area" else (LAND, 0.4)
            # Added as a plain artist, so that the outlines do not change the axes' limits.
            axes.add_artist(
                Polygon(np.column_stack([x, y]), facecolor=fill, edgecolor=GREY, linewidth=width_pt, label=label)
            )


def _set_axes(axes: Axes, chart: Chart) -> None:
    """The limits, scales, labels and grid of a map, of bars, or of curves."""
    thousands = FuncFormatter(lambda value, _: _THOUSANDS.format(value))
    if chart.extent:
        west, east, south, north = chart.extent
        axes.set(xlim=(west, east), ylim=(south, north), aspect=1 / math.cos(math.radians((south + north) / 2)))
        axes.set_axis_off()
    elif chart.has_bars or chart.rows:
        axes.set_xlabel(chart.y_label)
        axes.xaxis.set_major_formatter(thousands)
        axes.grid(axis="x")
    else:
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
        axes.grid(axis="y")
        if chart.log:
            axes.set(xscale="log", yscale="log")
            axes.xaxis.set_major_formatter(thousands)
            # Over several decades the labelled ticks are enough, and the others take most of the time.
            low, high = axes.get_xlim()
            if high > 1000 * low:
                axes.minorticks_off()
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
            axes.margins(x=0)
            axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter(thousands)


def _plot(figure: Figure, chart: Chart) -> None:
    axes = figure.add_subplot()
    # Titles that are left to place themselves measure both axes each time the figure is drawn.
    axes.set_title("", y=1)
    _draw_series(axes, chart)
    _set_axes(axes, chart)
    if chart.rows:
        _set_rows(axes, chart)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    elif chart.extent and any(series.name for series in chart.series):
        axes.legend(loc="lower left", fontsize=8)
    elif any(series.kind == "stack" for series in chart.series) and len(chart.series) > _MOST_IN_LEGEND:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
    elif not chart.log and sum(series.kind == "points" for series in chart.series if series.name) > 1:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    elif any(series.name for series in chart.series):
        is_crowded = chart.log and sum(series.kind == "points" for series in chart.series) > 1
        axes.legend(loc="lower right" if chart.has_bars or is_crowded else "upper left")
    for drawn in (*axes.lines, *axes.patches, *axes.collections):
        drawn.set_in_layout(False)
    # Applied once: a figure that keeps a layout engine is drawn twice for each file.
    TightLayoutEngine().execute(figure)


def _ticks(low: float, high: float, whole: bool) -> list[float]:
    """Up to four round values between the limits."""
    locator = MaxNLocator(3, integer=whole, steps=[1, 2, 5, 10] if whole else [1, 2, 2.5, 5, 10])
    return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]


def _draw_panel(figure: Figure, panel: Chart, limits: Bbox, place: Bbox, label_y: bool) -> None:
    """Draw lines within `limits`, in data units, at `place`, in inches.

    An `Axes` for each of many panels would take as long as all the other figures together.
    """
    inches = figure.dpi_scale_trans
    to_inches = BboxTransform(limits, place)
    tick, gap = 0.05, 0.1
    grid, frame = [], [[(place.x0, place.y1), place.p0, (place.x1, place.y0)]]
    for year in _ticks(limits.x0, limits.x1, whole=True):
        x = to_inches.transform((year, 0))[0]
        frame.append([(x, place.y0), (x, place.y0 - tick)])
        figure.text(x, place.y0 - gap, f"{year:.0f}", ha="center", va="top", fontsize=7, transform=inches)
    for value in _ticks(limits.y0, limits.y1, whole=False):
        y = to_inches.transform((0, value))[1]
        grid.append([(place.x0, y), (place.x1, y)])
        frame.append([(place.x0, y), (place.x0 - tick, y)])
        if label_y:
            label = _THOUSANDS.format(value)
            figure.text(place.x0 - gap, y, label, ha="right", va="center_baseline", fontsize=7, transform=inches)
    for lines, colour in ((grid, _STYLE["grid.color"]), (frame, BLACK)):
        figure.add_artist(LineCollection(lines, colors=colour, linewidths=0.8, transform=inches, zorder=1))
    for series in panel.series:
        style: dict[str, Any] = {"linestyle": _DASHES[series.dash], "color": series.colour, "linewidth": _LINE_WIDTH_PT}
        figure.add_artist(Line2D(series.x, series.y, transform=to_inches + inches, **style))
    middle = (place.x0 + place.x1) / 2
    figure.text(middle, place.y1 + gap, printable(panel.title), ha="center", fontsize=8, transform=inches)


def _plot_panels(figure: Figure, chart: Chart) -> None:
    """A grid of small charts of lines over the years, all on one scale. Lengths are in inches."""
    columns = min(len(chart.panels), _PANEL_COLUMNS)
    rows = math.ceil(len(chart.panels) / columns)
    left, right, above, below, row_height = 0.7, 0.25, 0.7, 0.2, 1.45
    width, height = 9, above + row_height * rows + below
    figure.set_size_inches(width, height)
    # A panel's width, with three tenths of it between one panel and the next
    panel_width = (width - left - right) / (1.3 * columns - 0.3)

    years = np.concatenate([series.x for panel in chart.panels for series in panel.series])
    highest = max(np.max(series.y) for panel in chart.panels for series in panel.series)
    limits = Bbox.from_extents(years.min(), 0, max(years.max(), years.min() + 1), highest * 1.05 or 1)
    for i, panel in enumerate(chart.panels):
        row, column = divmod(i, columns)
        x, top = left + 1.3 * panel_width * column, height - above - row_height * row
        place = Bbox.from_extents(x, top - 0.63 * row_height, x + panel_width, top)
        _draw_panel(figure, panel, limits, place, label_y=column == 0)


def save(chart: Chart, files: dict[str, Path]) -> None:
    """Draw a chart. `files` maps png or svg to a path."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # With the PNG's own canvas and resolution, text is measured once for the layout and the picture.
        figure = Figure(figsize=(8, chart.height / 90 + 0.6), dpi=_DPI)
        FigureCanvasAgg(figure)
        figure.suptitle(printable(chart.title), x=0.01, ha="left", fontsize=12, fontweight="bold")
        figure.supxlabel(textwrap.fill(printable(chart.caption), 130), x=0.01, ha="left", fontsize=8, color="#555555")
        if chart.panels:
            _plot_panels(figure, chart)
        else:
            _plot(figure, chart)
        for kind, path in files.items():
            # Given a path, matplotlib would end an SVG's lines in the system's own way.
            with path.open("wb") as file:
                figure.savefig(file, format=kind, dpi=_DPI, **_SAVE_OPTIONS[kind])


def write_figures(results: Results, out: Path) -> None:
    """Write every chart into `out`/figures."""
    (out / "figures").mkdir()
    for name, chart in Charts(results).all().items():
        save(chart, {kind: out / "figures" / f"{name}.{kind}" for kind in _SAVE_OPTIONS})
