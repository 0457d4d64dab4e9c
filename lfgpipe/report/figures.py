"""Charts as PNG and SVG files."""

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lfgpipe.base.names import printable
from lfgpipe.report.chart import GREY, LAND, Chart, Series
from lfgpipe.report.charts import Charts
from lfgpipe.store.results import Results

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
_THOUSANDS = "{:,.10g}"


def _draw(axes: Axes, s: Series, floor: Any) -> None:
    label = printable(s.name) or None
    if s.kind == "line":
        axes.plot(s.x, s.y, _DASHES[s.dash], color=s.colour, label=label, linewidth=1.6)
    elif s.kind == "band":
        axes.fill_between(s.x, s.y, s.high, color=s.colour, alpha=0.35, linewidth=0, label=label)
    elif s.kind == "stack":
        axes.fill_between(s.x, floor, floor + np.asarray(s.y), color=s.colour, linewidth=0, label=label)
    elif s.kind == "bars":
        axes.barh(range(len(s.x)), s.y, color=s.colour, label=label)
        axes.set_yticks(range(len(s.x)), map(printable, s.x))
        axes.set_ylim(len(s.x) - 0.4, -0.6)
    elif s.kind == "points":
        alpha = 0.5 if len(s.x) > 100 else 0.9
        axes.scatter(
            s.x,
            s.y,
            (np.asarray(s.size) * 0.72) ** 2,
            s.colour,
            alpha=alpha,
            linewidths=0,
            label=label,
            zorder=3 if len(s.x) <= 100 else 1.5,
        )
    else:
        axes.fill(s.x, s.y, facecolor=LAND, edgecolor=GREY, linewidth=0.4)


def _plot(axes: Axes, chart: Chart) -> None:
    floor: Any = 0
    for series in chart.series:
        _draw(axes, series, floor)
        floor = floor + np.asarray(series.y) if series.kind == "stack" else floor
    thousands = FuncFormatter(lambda value, _: _THOUSANDS.format(value))
    if chart.extent:
        west, east, south, north = chart.extent
        axes.set(xlim=(west, east), ylim=(south, north), aspect=1 / math.cos(math.radians((south + north) / 2)))
        axes.set_axis_off()
    elif chart.has_bars:
        axes.set_xlabel(chart.y_label)
        axes.xaxis.set_major_formatter(thousands)
        axes.grid(axis="x")
    else:
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
        axes.grid(axis="y")
        if chart.log:
            axes.set(xscale="log", yscale="log")
            axes.xaxis.set_major_formatter(thousands)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
            axes.margins(x=0)
            axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter(thousands)
    if any(series.name for series in chart.series):
        axes.legend(loc="lower right" if chart.has_bars else "upper left")


def _panels(figure: Figure, chart: Chart) -> None:
    columns = min(len(chart.panels), _PANEL_COLUMNS)
    rows = math.ceil(len(chart.panels) / columns)
    figure.set_size_inches(9, 1.1 + 1.4 * rows)
    top = max(np.max(series.y) for panel in chart.panels for series in panel.series) * 1.05 or 1
    for i, panel in enumerate(chart.panels):
        axes = figure.add_subplot(rows, columns, i + 1)
        _plot(axes, panel)
        axes.set(ylim=(0, top))
        axes.set_title(panel.title, fontsize=8, y=1)
        axes.locator_params(nbins=3)
        axes.tick_params(labelsize=7, labelleft=i % columns == 0)
    figure.subplots_adjust(0.07, 0.65 / figure.get_figheight(), 0.97, 1 - 0.65 / figure.get_figheight(), 0.3, 0.6)


def save(chart: Chart, files: dict[str, Path]) -> None:
    """`files` maps png or svg to a path."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(8, chart.height / 90 + 0.6))
        figure.suptitle(printable(chart.title), x=0.01, ha="left", fontsize=12, fontweight="bold")
        figure.supxlabel(textwrap.fill(printable(chart.caption), 130), x=0.01, ha="left", fontsize=8, color="#555555")
        if chart.panels:
            _panels(figure, chart)
        else:
            _plot(figure.add_subplot(), chart)
            figure.tight_layout()
            figure.set_layout_engine("none")
        for kind, path in files.items():
            figure.savefig(path, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)


def write_figures(results: Results, out: Path) -> None:
    (out / "figures").mkdir()
    for name, chart in Charts(results).all().items():
        save(chart, {kind: out / "figures" / f"{name}.{kind}" for kind in ("png", "svg")})
