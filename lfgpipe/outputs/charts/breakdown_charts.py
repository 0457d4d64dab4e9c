"""The headline's methane by waste type and by stream, and the carbon that stays in the ground."""

import pandas as pd

from lfgpipe.core.columns import STREAMS
from lfgpipe.outputs.charts.chart import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Chart, Series, mass_unit
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("charts")
_TYPE_COLOURS = {
    "food": ORANGE, "garden": GREEN, "paper": BLUE, "wood": "#7a4b22", "textiles": SKY, "nappies": "#F0E442",
    "sludge": RED, "industrial": PURPLE, "other": GREY,
}  # fmt: skip
_STREAM_COLOURS = {STREAMS[0]: BLUE} | {name: _TYPE_COLOURS[name] for name in STREAMS[1:]}


def _layers(rows: pd.DataFrame, colours: dict[str, str]) -> tuple[list[Series], str]:
    """A layer for each label that has any methane, under the total, and the axis's label."""
    tonnes = rows.pivot(index="year", columns="label", values="ch4_t").fillna(0)
    total_t = tonnes.sum(axis=1)
    t_per_unit, unit = mass_unit(total_t.max())
    layers = [
        Series("stack", name.capitalize(), tonnes.index, tonnes[name] / t_per_unit, colour)
        for name, colour in colours.items()
        if name in tonnes and tonnes[name].max() > 1e-9 * total_t.max()
    ]
    return [*layers, Series("line", "Total", tonnes.index, total_t / t_per_unit, BLACK)], f"{unit} CH4 a year"


def waste_types(results: Results) -> Chart | None:
    rows = results.query(_SQL["waste_types"])
    if not rows["ch4_t"].any():
        return None
    series, y_label = _layers(rows, _TYPE_COLOURS)
    caption = (
        "This is before recovery and oxidation. Where a model lets several types decay as one, they share its gas by "
        "their yield in the given or default composition."
    )
    return Chart("waste_types", "Methane generated, by waste type", series, y_label, caption=caption)


def streams(results: Results) -> Chart | None:
    """None unless several streams emit."""
    rows = results.query(_SQL["streams"])
    if rows.loc[rows["ch4_t"] > 0, "label"].nunique() < 2:
        return None
    series, y_label = _layers(rows, _STREAM_COLOURS)
    return Chart("streams", "Methane emitted, by stream of waste", series, y_label)


def _carbon_chart(name: str, title: str, rows: pd.DataFrame, per: str, caption: str) -> Chart:
    """`rows` has the year, all the carbon, and its part in wood products."""
    year, whole_t, wood_t = (rows[column] for column in rows)
    t_per_unit, unit = (1e6, "Mt") if whole_t.max() >= 1e7 else mass_unit(whole_t.max())
    series = [Series("line", "Total", year, whole_t / t_per_unit, BLACK)]
    if wood_t.notna().all():
        series[:0] = [
            Series("stack", "In wood products", year, wood_t / t_per_unit, GREEN),
            Series("stack", "In other waste", year, (whole_t - wood_t) / t_per_unit, ORANGE),
        ]
        caption += " Wood products are paper, wood and garden waste."
    return Chart(name, title, series, f"{unit} of carbon{per}", caption=caption, height=300)


def carbon(results: Results) -> list[Chart]:
    """The stock and its yearly change. There is neither under a model that has no degradable carbon."""
    rows = results.query(_SQL["carbon"])
    if rows["stored_to_date_t"].isna().any() or not rows["stored_to_date_t"].any():
        return []
    stock = rows[["year", "stored_to_date_t", "wood_products_to_date_t"]]
    change = rows[["year", "stored_carbon_t", "stored_wood_products_t"]]
    never = "It is the degradable carbon that never decomposes, and is not taken off the emissions."
    return [
        _carbon_chart("carbon_stored", "Carbon stored in the landfilled waste", stock, "", never),
        _carbon_chart(
            "carbon_change", "Yearly change of the stored carbon", change, " a year", "Each year's waste adds this."
        ),
    ]
