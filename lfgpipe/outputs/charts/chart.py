"""A chart described once, for the page (plotly.js) and for the image files (matplotlib)."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK = COLOURS
GREY, LAND = "#8a8a8a", "#f1efe8"
DASHES = ("solid", "dash", "dot", "dashdot")


@dataclass
class Series:
    kind: Literal["line", "band", "stack", "bars", "points", "land", "area", "floating", "links"]
    name: str  # empty for none in the legend
    x: Any  # for bars, the labels; for floating bars, their places in the chart's `rows`
    y: Any  # for floating bars, where they begin
    colour: str = BLUE
    dash: str = "solid"
    high: Any = None  # a band's upper edge, or where floating bars end
    size: Any = 8  # points' diameters
    text: Any = None  # the names of points, or the values written at floating bars
    ids: Any = None  # the sites that a map's points stand for
    error: Any = None  # the length of points' error bars, upwards and downwards


@dataclass
class Chart:
    name: str
    title: str
    series: list[Series]
    y_label: str = ""
    x_label: str = ""
    caption: str = ""
    log: bool = False
    height: int = 380
    extent: list[float] = field(default_factory=list)  # a map's west, east, south and north
    panels: list["Chart"] = field(default_factory=list)  # small charts on one scale, in place of series
    rows: list[str] = field(default_factory=list)  # a waterfall's labels, from the top down

    @property
    def has_bars(self) -> bool:
        return any(series.kind == "bars" for series in self.series)


def parity_lines(low: float, high: float) -> list[Series]:
    """The lines of equality and of a factor of two, for a scatter plot of values from `low` to `high`."""
    lines = (("Equal", 1, BLACK, "solid"), ("A factor of two", 2, GREY, "dash"), ("", 0.5, GREY, "dash"))
    x = np.array([low / 1.5, high * 1.5])
    return [Series("line", name, x, x * factor, colour, dash) for name, factor, colour, dash in lines]


def mass_unit(largest_t: float) -> tuple[float, str]:
    """The tonnes in the unit that suits an axis up to this value, and the unit's symbol."""
    return (1e3, "kt") if largest_t >= 1e4 else (1.0, "t")


def percent(fraction: float) -> str:
    """Whole percents. Tenths are shown under 10%, and where a part would else be rounded up to the whole."""
    if abs(fraction) < 1e-9:
        return "0%"
    needs_tenths = abs(fraction) < 0.095 or 0.995 <= fraction < 0.9995
    return f"{fraction:.1%}" if needs_tenths else f"{fraction:.0%}"


def mass(tonnes: float) -> str:
    """Three significant digits, which is more than any model here can claim."""
    factor, unit = next(((f, u) for f, u in ((1e6, "Mt"), (1e3, "kt")) if abs(tonnes) >= f), (1, "t"))
    return f"{float(f'{tonnes / factor:.3g}'):,g} {unit}"
