"""calculation.xlsx without the workflow, and as LibreOffice calculates it."""

import json
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
from support.helpers import query, write
from support.libreoffice import resaved

from lfgpipe.config.load import load
from lfgpipe.core.arrays import arrow
from lfgpipe.core.origins import OWN
from lfgpipe.core.schemas import CORRECTIONS, PROJECTED
from lfgpipe.engine.block import SHARD_TABLES, Shard
from lfgpipe.models import MODELS
from lfgpipe.outputs.calculation import notes, steps, workbook
from lfgpipe.outputs.calculation.named_cells import NamedCells
from lfgpipe.results import sql
from lfgpipe.results.projected import calculation, result_tables
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved

_TOTALS = """
CREATE TABLE category_totals AS SELECT scenario, model, country, label AS category, year, sum(COLUMNS('^ch4_'))
FROM totals WHERE level = 'category' GROUP BY scenario, model, country, label, year;
CREATE TABLE national_totals AS SELECT scenario, model, country, year, sum(COLUMNS('^ch4_'))
FROM totals WHERE level = 'region' GROUP BY scenario, model, country, year;
CREATE TABLE waste_quality AS SELECT DISTINCT country FROM totals;
CREATE TABLE single_sites AS SELECT DISTINCT country, site_id, '' AS name FROM group_sites;
"""


class Recorded:
    """What the workbook reads of a result folder, in a tenth of a run's time. Small blocks stand for the shards."""

    def __init__(self, folder, block_size=1024, **config):
        config = {
            key: value if isinstance(value, pd.DataFrame | Path) else json.loads(json.dumps(value))
            for key, value in config.items()
        }
        resolved = Resolved.of(load(str(write(folder, **config)), {}, MODELS))
        inputs, assigned = direct.read_and_assign(resolved)
        pieces = {name: [arrow.coded(PROJECTED[name]).empty_table()] for name in (*calculation.TABLES, "totals")}
        shard = Shard(assigned.frames(SHARD_TABLES, assigned.tables["sites"]["site_id"]), assigned.facts)
        for block in shard.blocks(resolved.projection, block_size):
            for name, columns in result_tables.project(block, resolved.projection, pieces.keys()):
                pieces[name].append(arrow.to_table(columns, PROJECTED[name]))
        tables = {name: pa.concat_tables(each).cast(PROJECTED[name]) for name, each in pieces.items()}
        self.connection = sql.run("calculation", tables, Path(tempfile.mkdtemp(dir=folder)))
        self.connection.execute(_TOTALS)
        self.connection.register("corrections", pa.Table.from_pandas(inputs.corrections.table(), CORRECTIONS))
        self.config, self.headline, self.year = (
            resolved.config,
            resolved.config.headline.label,
            assigned.facts.report_year,
        )
        self.record, self.summary = {"format_version": 4}, {"name": "test"}
        self.facts = SimpleNamespace(model_titles={self.headline: "A model"})

    def query(self, statement, **values):
        return self.connection.execute(statement, sql.bound(statement, {"headline": self.headline} | values)).df()

    def records(self, statement, **values):
        return self.query(statement, **values).to_dict("records")

    def written(self, path):
        workbook.write_for_run(self, path)
        return path

    def emitted_with_t(self, country, parameters):
        """The formulas' values with parameters replaced as by a config, and whether the workbook vouches for them."""
        shown = workbook.calculate(self, country)
        rows, waste, gas = (
            self.query(sql.named("calculation_workbook")[name], country=country, last_year=self.config.years[1])
            for name in ("parameters", "waste", "gas")
        )
        is_replaced = rows["name"].isin(parameters) & rows["value"].notna() & ~rows["origin_kind"].isin(OWN)
        names = NamedCells(rows.assign(value=rows["value"].mask(is_replaced, rows["name"].map(parameters))))
        emission, _ = steps.emission(gas, names, steps.decay(waste, names, shown.groups["form"][0]))
        by_year = pd.Series(emission[steps.EMITTED].value).groupby(emission[steps.YEAR].value).sum()
        return by_year, (notes.groups(shown.groups, names, shown.recovery).iloc[:, -1] == notes.EXACT).all()

    def emitted_t(self):
        rows = self.query("FROM national_totals WHERE scenario = 'baseline' AND model = $headline ORDER BY year")
        return rows.set_index("year")["ch4_emitted_t"]


def formulas_alone(path, copy, **values):
    """Copy a workbook without the values of its formulas, and with these values in the named cells."""
    book = openpyxl.load_workbook(path)
    for name, value in values.items():
        [(sheet, cell)] = book.defined_names[name].destinations
        book[sheet][cell] = value
    book.save(copy)
    assert sheet_of(copy, "Results")["ch4_emitted_t"].isna().all()
    return copy


def sheet_of(path, title):
    return pd.read_excel(path, title, engine="calamine")


def recalculated(copies, folder):
    """Name → the workbook that LibreOffice saves. `copies` maps each name to a workbook and its changed cells."""
    paths = [formulas_alone(path, folder / f"{name}.xlsx", **values) for name, (path, values) in copies.items()]
    return dict(zip(copies, resaved(paths, folder / "saved"), strict=True))


def assert_emits(path, expected_t):
    """`expected_t` is a series by year."""
    rows = sheet_of(path, "Results")
    assert list(rows["year"]) == list(expected_t.index) and expected_t.max() > 0
    np.testing.assert_allclose(rows["ch4_emitted_t"], expected_t, rtol=1e-9, atol=1e-12 * expected_t.max())


def assert_equals_the_database(path, out):
    """In the total, and in the managed, unmanaged and uncategorised sites."""
    headline = json.loads((out / "summary.json").read_text(encoding="utf-8"))["headline"]
    rows = query(out, "FROM category_totals WHERE scenario = 'baseline' AND model = ?", headline)
    expected_t = rows.pivot_table("ch4_emitted_t", "year", "category", "sum")
    assert_emits(path, expected_t.sum(axis=1))
    for code, category in (("5.A.1", "^managed"), ("5.A.2", "^unmanaged"), ("5.A.3", "^uncategorised")):
        found_t = sheet_of(path, "Results").filter(like=code).sum(axis=1)
        np.testing.assert_allclose(found_t, expected_t.filter(regex=category).sum(axis=1), rtol=1e-9, atol=1e-7)
