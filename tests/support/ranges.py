"""Tables of ranges in which only some inputs err."""

import pandas as pd
from support.helpers import ROOT


def only(folder, *ranges):
    """A table of ranges in which nothing else is uncertain. An input named without ends keeps its bundled ranges."""
    bundled = pd.read_csv(ROOT / "data" / "parameters" / "uncertainty.csv")
    table = bundled.assign(low=1.0, high=1.0)
    for name, scope, *ends in ranges:
        rows = (table["input"] == name) & (table["scope"] == scope)
        table.loc[rows, ["low", "high"]] = ends or bundled.loc[rows, ["low", "high"]]
    table.to_csv(folder / "ranges.csv", index=False)
    return {"uncertainty": "ranges.csv"}
