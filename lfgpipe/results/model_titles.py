"""Each model's title, as the record of its parameters bears it out."""

from lfgpipe.core.origins import GIVEN, OriginKind
from lfgpipe.core.parameter_tables import Row
from lfgpipe.models import MODELS

# A recorded parameter → its symbol
SYMBOLS = {
    **{
        column.name: "k" if column.name.startswith("k_") else "L0"
        for model in MODELS.values()
        for column in model.parameters
        if column.name.startswith(("k_", "l0_")) and not column.choices
    },
    "half_life_yr": "k",
    "doc": "DOC",
    "docf": "DOCf",
}
_ORDER = ("k", "L0", "DOC", "DOCf")


def model_title(title: str, model_id: str, origins: list[Row], options: Row | None = None) -> str:
    """`title` is that of the table `models`, and `origins` holds each `name` and `origin_kind` that the model used.

    `options` has the model's parameters in the config. One that chooses among words may replace the title's defaults.
    """
    kinds = {symbol: {row["origin_kind"] for row in origins if SYMBOLS[row["name"]] == symbol} for symbol in _ORDER}
    own = [symbol for symbol in _ORDER if not kinds[symbol].isdisjoint(GIVEN)]
    has_defaults = [symbol for symbol in _ORDER if OriginKind.DEFAULT in kinds[symbol]]
    model = MODELS.get(model_id)  # a recorded model need not be installed
    names_defaults = bool(model and model.title_without_defaults)
    derived = [s for s in _ORDER[:2] if names_defaults and s not in own and kinds[s] == {OriginKind.DERIVED}]
    choices = {column.name: column.choices for column in model.parameters} if model and names_defaults else {}
    chosen = [f"{name}: {value}" for name, value in (options or {}).items() if value in choices.get(name, ())[1:]]
    if not own and not derived and not chosen:
        return title
    if any(row["name"] == "half_life_yr" for row in origins):
        kinds["k"].discard(OriginKind.DERIVED)  # that k is the half-life in another form
    clauses = {
        "the option “{}”": chosen,
        "the user's own {}": [symbol for symbol in own if kinds[symbol] <= set(GIVEN)],
        "partly the user's own {}": [symbol for symbol in own if not kinds[symbol] <= set(GIVEN)],
        "a derived {}": derived,
        "its default {}": [symbol for symbol in has_defaults if names_defaults and symbol not in own and not chosen],
    }
    if model and names_defaults:
        title = title.replace(model.title, model.title_without_defaults)
    parts = (clause.format(" and ".join(symbols)) for clause, symbols in clauses.items() if symbols)
    return f"{title}, with {', and '.join(parts)}"
