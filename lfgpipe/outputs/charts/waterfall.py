"""A waterfall: how parts lead from one total to another."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from lfgpipe.outputs.charts.chart import BLUE, GREEN, GREY, ORANGE, Chart, Series, mass, mass_unit

_COLOURS = {"Total": BLUE, "Increase": ORANGE, "Decrease": GREEN}


def signed(tonnes: float) -> str:
    """The sign tells an increase from a decrease where there is no colour."""
    tonnes = round(tonnes, 3)  # what is left of two equal sums is no difference
    sign = "+" if tonnes > 0 else "−" if tonnes < 0 else ""
    return sign + mass(abs(tonnes))


def _links(levels: list[float]) -> Series:
    """A line from the end of each bar to the start of the next."""
    x = [value for level in levels for value in (level, level, math.nan)]
    y = [value for row in range(len(levels)) for value in (row, row + 1, math.nan)]
    return Series("links", "", x=np.array(x), y=np.array(y), colour=GREY)


def waterfall(
    name: str,
    title: str,
    start: tuple[str, float],
    parts: Sequence[tuple[str, float]],
    end_label: str,
    caption: str = "",
) -> Chart:
    """A bar for `start`, a floating bar for each part, and a bar for their sum, from the top down.

    `start` and each part are a label and tonnes of methane a year. A negative part is a decrease.
    """
    for label, tonnes in (start, *parts):
        if not math.isfinite(tonnes):
            raise ValueError(f"The waterfall '{name}' has {tonnes} for '{label}'. Give a finite number of tonnes.")
    changes_t = [tonnes for _, tonnes in parts]
    levels_t = list(accumulate(changes_t, initial=float(start[1])))
    t_per_unit, unit = mass_unit(max(map(abs, levels_t)))
    levels = [level_t / t_per_unit for level_t in levels_t]

    kinds = np.array(["Total", *("Decrease" if round(tonnes, 3) < 0 else "Increase" for tonnes in changes_t), "Total"])
    begins = np.array([0, *levels[:-1], 0])
    ends = np.array([*levels, levels[-1]])
    texts = np.array([mass(levels_t[0]), *map(signed, changes_t), mass(levels_t[-1])])
    series = [_links(levels)]
    for kind, colour in _COLOURS.items():
        if len(rows := np.flatnonzero(kinds == kind)):
            series.append(Series("floating", kind, rows, begins[rows], colour, high=ends[rows], text=texts[rows]))

    labels = [start[0], *(label for label, _ in parts), end_label]
    return Chart(name, title, series, f"{unit} CH4 a year", caption=caption, height=110 + 44 * len(labels), rows=labels)
