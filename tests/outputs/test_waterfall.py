"""The waterfall's bars, and its image files. Its form on the page is tested with the report."""

import math

import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from lfgpipe.outputs.charts import figures
from lfgpipe.outputs.charts.waterfall import waterfall

PARTS = [("Yield", 20_000), ("Recovery", -90_000), ("Yield", 0), ("Rest $x$", 45_000)]
CHART = waterfall("why", "Why they differ", ("Start", 50_000), PARTS, "End", "A caption.")


def test_each_bar_begins_where_the_last_ended():
    bars = [
        (row, series.name, begin, end, text)
        for series in CHART.series
        if series.kind == "floating"
        for row, begin, end, text in zip(series.x, series.y, series.high, series.text, strict=True)
    ]
    assert sorted(bars) == [
        (0, "Total", 0, 50, "50 kt"),
        (1, "Increase", 50, 70, "+20 kt"),
        (2, "Decrease", 70, -20, "−90 kt"),
        (3, "Increase", -20, -20, "0 t"),
        (4, "Increase", -20, 25, "+45 kt"),
        (5, "Total", 0, 25, "25 kt"),
    ]
    assert CHART.rows == ["Start", "Yield", "Recovery", "Yield", "Rest $x$", "End"]
    assert len({series.colour for series in CHART.series}) == len(CHART.series)


def test_the_image_has_floating_bars_with_their_values(tmp_path, monkeypatch):
    figure = Figure()
    monkeypatch.setattr(figures, "Figure", lambda **_: figure)
    figures.save(CHART, {"svg": tmp_path / "why.svg"})
    bars = sorted(figure.axes[0].patches, key=lambda bar: bar.get_y())
    spans = [(bar.get_x(), bar.get_width()) for bar in bars]
    assert_allclose(spans, [(0, 50), (50, 20), (-20, 90), (-20, 0), (-20, 45), (0, 25)])
    svg = (tmp_path / "why.svg").read_text(encoding="utf-8")
    assert all(f">{text}<" in svg for text in ("+20 kt", "−90 kt", "25 kt", "Rest $x$", "Decrease"))


def test_an_empty_waterfall_can_be_drawn(tmp_path):
    figures.save(waterfall("why", "Why", ("Start", 0), [], "End"), {"svg": tmp_path / "why.svg"})
    assert (tmp_path / "why.svg").read_text(encoding="utf-8").count(">0 t<") == 2


def test_a_nan_part_is_refused():
    with pytest.raises(ValueError, match="nan for 'Timing'"):
        waterfall("why", "Why", ("Start", 1), [("Timing", math.nan)], "End")
