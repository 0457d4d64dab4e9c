"""The input `corrections`."""

import pandas as pd

from lfgpipe.config.load import load
from lfgpipe.models import MODELS
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved


def test_corrections_are_read_from_a_sheet_beside_the_list(tmp_path):
    sites = pd.DataFrame({"site_id": ["A"], "open_year": 1990, "annual_waste_t": 1000, "annual_waste_year": 2020})
    row = {"site_id": "A", "year": None, "column": "name", "old_value": "n/a", "new_value": "North", "reason": "Permit"}
    book = tmp_path / "book.xlsx"
    with pd.ExcelWriter(book) as writer:
        sites.assign(name="n/a").to_excel(writer, sheet_name="sites", index=False)
        pd.DataFrame([row]).to_excel(writer, sheet_name="corrections", index=False)
    config = load(None, {"sites": str(book), "corrections": str(book), "country": "USA"}, MODELS)
    read = read_and_assign(Resolved.of(config))[0].tables["corrections"]
    assert read[["old_value", "new_value", "file"]].to_numpy().tolist() == [["n/a", "North", "book.xlsx [corrections]"]]
