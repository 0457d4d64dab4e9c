"""Comparing two result folders: each site's series in both, and under the old data with the new method."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from lfgpipe.config.load import validated
from lfgpipe.config.read_options import ReadOptions
from lfgpipe.config.roles import input_of
from lfgpipe.config.schema import ModelChoice
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.evaluation.recalculation import SiteSeries
from lfgpipe.models import MODELS
from lfgpipe.results.reading import Results
from lfgpipe.run import direct, run_record
from lfgpipe.run.settings import Resolved

# The config keys that define the data. Any other key that changes a number is part of the method.
DATA_FILES = ("sites", "waste", "gas", "cells", "projects", "national_waste", "corrections")
DATA_KEYS = (*DATA_FILES, "read", "strict")
METHOD_KEYS = (
    "country", "data_year", "recovery", "ipcc_collection_efficiency", "defaults", "countries", "changes", "assumptions",
    "stand_ins", "first_record", "earlier_waste",
)  # fmt: skip
# These keys select what is shown. They change a figure only where they fill a gap, such as the list's date.
PRESENTATION_KEYS = ("report_year", "years")


@dataclass
class Side:
    """One quantity of one model's baseline in one result folder, in some years."""

    results: Results
    model: ModelChoice
    quantity: str  # a column of site_years
    years: list[int]

    @classmethod
    def of(cls, results: Results, label: str | None, quantity: str, years: list[int]) -> "Side":
        models = {choice.label: choice for choice in results.config.models}
        label = label or results.headline
        if label not in models:
            raise InputError(f"--model: '{label}' was not run in both. {suggestion(label, models)}")
        return cls(results, models[label], quantity, years)

    def data(self) -> tuple[dict[str, str], dict[str, ReadOptions]]:
        """The input files by their content, and how they are read."""
        inputs = self.results.record["inputs"]
        keys = (*DATA_FILES, "reported_emissions") if self.model.follows_reports else DATA_FILES
        files = {role: entry["sha256"] for role, entry in inputs.items() if input_of(role) in keys}
        if "national_waste" not in map(input_of, files):  # no series, or the keyword for the IPCC's defaults
            files["series"] = str(self.results.config.national_waste)
        read, used = self.results.config.readings, set(map(input_of, files))
        return files, {role: options.without_paths() for role, options in read.items() if input_of(role) in used}

    def method(self) -> dict[str, object]:
        """Everything but the data that a figure depends on, keyed by its name in messages."""
        recorded = self.results.record
        inputs = recorded["inputs"].items()
        tables = {role: entry["sha256"] for role, entry in inputs if role.startswith(("tables.", "calibration"))}
        return {key: getattr(self.results.config, key) for key in METHOD_KEYS} | {
            "model": (self.model.id, self.model.parameters),
            "gwp": self.results.summary["gwp"] if self.quantity == "co2e_t" else None,
            "parameter tables": (tables, recorded["table_hashes"]),
            "code": recorded["code_hash"],
        }

    def _resolved_with(self, data: Results) -> Resolved:
        inputs = run_record.recorded_config(data.record, data.folder)
        content = run_record.recorded_config(self.results.record, self.results.folder)
        content |= {key: inputs.get(key) for key in DATA_KEYS}
        # Run only this model, so that another model's data requirements cannot stop the projection.
        content |= {"models": [self.model.model_dump()], "uncertainty": False}
        content["official_totals"] = content["observed_emissions"] = None
        if not self.model.follows_reports:
            content["reported_emissions"] = None
        elif data.config.reported_emissions:  # otherwise, adopting the reports is the change of method
            content["reported_emissions"] = inputs["reported_emissions"]
        config = validated(content, str(self.results.folder), MODELS)
        for file in config.files.values():
            if not Path(file).is_file():
                raise InputError(f"{file}: missing from the result folder, and needed here. Restore it.")
        return Resolved.of(config)

    def project(self, data: Results) -> SiteSeries:
        """A folder's inputs under this side's method, by the installed code."""
        try:
            return self._project(data)
        except InputError:
            if not self.model.follows_reports or data.config.reported_emissions:
                raise
            # This side's reports match none of that folder's sites, so the model reduces to its base.
            return replace(self, model=self.model.modelled_by)._project(data)

    def _project(self, data: Results) -> SiteSeries:
        resolved = self._resolved_with(data)
        is_co2e = self.quantity == "co2e_t"
        blocks = []
        for run in direct.model_runs(resolved, direct.read_and_assign(resolved)[1], self.model):
            balance = run.baseline.sites
            tonnes = balance.ch4_emitted_t * resolved.gwp.value if is_co2e else getattr(balance, self.quantity)
            rows = self.years - run.block.years[0]
            blocks.append(pd.DataFrame(tonnes[rows].T, run.block.sites.text("site_id"), self.years))
        return pd.concat(blocks)

    def _stored(self, columns: str, table: str) -> pd.DataFrame:
        condition = "scenario = 'baseline' AND model = $label AND year BETWEEN $first AND $last"
        values = {"label": self.model.label, "first": self.years[0], "last": self.years[-1]}
        return self.results.query(f"SELECT {columns} FROM {table} WHERE {condition}", **values)

    def _projected_again(self) -> SiteSeries:
        series = self.project(self.results)
        stored_total = self._stored(self.quantity, "national_totals")[self.quantity].sum()
        if abs(series.to_numpy().sum() - stored_total) > 1e-9 * stored_total:
            raise InputError(
                f"{self.results.folder}: the folder keeps no site years of {self.model.label}, "
                "and this lfgpipe gives other totals. Run it again with `keep_site_years: all`."
            )
        return series

    def series(self, country: str | None) -> SiteSeries:
        """The stored site years if they were kept; otherwise a new projection."""
        rows = self._stored(f"site_id, year, {self.quantity}", "site_years")
        series = (
            rows.pivot(index="site_id", columns="year", values=self.quantity) if len(rows) else self._projected_again()
        )
        if not country:
            return series
        in_country = self.results.query("SELECT site_id FROM sites WHERE country = $code", code=country.upper())
        return series[series.index.isin(in_country["site_id"])]


@dataclass
class Recalculation:
    """Each series has a row for each site and a column for each year."""

    before: SiteSeries
    between: SiteSeries  # the old data under the new method
    after: SiteSeries
    method_changes: list[str]
    split_by_other_code: bool  # `between` was projected by code that is not the newer run's


def common_years(old: Results, new: Results) -> list[int]:
    first = max(old.config.years[0], new.config.years[0])
    last = min(old.config.years[1], new.config.years[1])
    if first > last:
        raise InputError("The two runs report no year in common. Run one again with other `years`.")
    return list(range(first, last + 1))


def _differ(one: SiteSeries, other: SiteSeries) -> bool:
    both = one.index.intersection(other.index)
    return not np.allclose(one.loc[both], other.loc[both], rtol=1e-9, atol=0)


def _shifted_remainders(old: Side, new: Side) -> pd.Index:
    """The remainders of the countries that have remainders in both runs.

    A remainder in only one run is waste that moved to another site type. It counts as revised data, not a new site.
    """
    statement = "SELECT site_id, country FROM remainders"
    before, after = old.results.query(statement), new.results.query(statement)
    both = pd.concat(
        [before[before["country"].isin(after["country"])], after[after["country"].isin(before["country"])]]
    )
    return pd.Index(both["site_id"].unique())


def recalculate(old: Side, new: Side, country: str | None) -> Recalculation:
    """The old, intermediate and new series, for all sites or for one country."""
    before, after = old.series(country), new.series(country)
    if before.empty and after.empty:
        raise InputError(f"--country: neither run has a site in '{country}'. Give an ISO3 code that one has.")

    old_method, new_method = old.method(), new.method()
    changes = [key for key in old_method if old_method[key] != new_method[key]]
    configs = old.results.config, new.results.config
    presentation_changes = [key for key in PRESENTATION_KEYS if getattr(configs[0], key) != getattr(configs[1], key)]

    same_data = old.data() == new.data()
    if same_data:
        between = after
    elif changes or presentation_changes:
        between = new.project(old.results)
    else:
        between = before

    if not changes and _differ(before, between):
        changes = presentation_changes or ["other settings or libraries"]
    by_other_code = bool(changes) and not same_data and new_method["code"] != run_record.code_hash()
    remainders = _shifted_remainders(old, new).intersection(before.index.union(after.index))
    before, between, after = (
        each.reindex(each.index.union(remainders), fill_value=0.0) for each in (before, between, after)
    )
    return Recalculation(before, between, after, changes, by_other_code)
