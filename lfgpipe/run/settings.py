"""What each step is told. A step is given only what it uses, so a change reruns just those that use it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lfgpipe.base.columns import INPUTS, ZONES
from lfgpipe.base.frame import Settings
from lfgpipe.base.tables import ParameterTables, Row
from lfgpipe.config.load import file_keys, is_url
from lfgpipe.config.reading import Reading
from lfgpipe.ingest.files.download import fetch
from lfgpipe.ingest.parameter_tables import resolve_tables
from lfgpipe.models import MODELS

_MODEL_TABLES = (
    "afvalzorg", "collection", "components", "composition", "decay_rates", "gas_conventions", "mcf", "mexico_decay",
    "model_defaults",
)  # fmt: skip


@dataclass
class Resolved:
    """A config with its files at hand and its parameter tables read."""

    config: Settings
    files: dict[str, Path]
    tables: dict[str, list[Row]]

    @classmethod
    def of(cls, config: Settings, refresh: bool = False) -> "Resolved":
        files = {
            role: fetch(location, role, refresh) if is_url(location) else Path(location)
            for role, location in file_keys(config).items()
        }
        return cls(config, files, resolve_tables(config, files))

    def _pick(self, *keys: str, tables: tuple[str, ...] = ()) -> dict[str, Any]:
        return {key: self.config[key] for key in keys} | {"tables": {name: self.tables[name] for name in tables}}

    def _runs(self, model_id: str) -> bool:
        return any(run["id"] == model_id for run in self.config["models"])

    @staticmethod
    def _fit_tables(runs: list[Settings]) -> tuple[str, ...]:
        return tuple(sorted({fit.table for run in runs if (fit := MODELS[run["id"]].fit)}))

    @property
    def gwp(self) -> dict[str, Any]:
        given = self.config["gwp"]
        if isinstance(given, str):
            return {"gwp": ParameterTables(self.tables).get("gwp", given).value, "gwp_basis": given}
        return {"gwp": given, "gwp_basis": "custom"}

    def ingest(self) -> dict[str, Any]:
        read = {role: self.config["read"].get(role) or Reading().model_dump() for role in INPUTS}
        populations = {
            code: {"population": c["population"]} for code, c in self.config["countries"].items() if c["population"]
        }
        own = {"read": read, "countries": populations, "needs_mexican_state": self._runs("mexico_v2")}
        return self._pick("country", "strict", tables=("assumptions", "gwp", "mexico_states")) | own

    def assign(self) -> dict[str, Any]:
        tables = ("assumptions", "composition", "mexico_states", "model_defaults", "zone_climates")
        models = [MODELS[run["id"]] for run in self.config["models"]]
        unfitted = any(model.fit and model.fit.scatter(ParameterTables(self.tables)) is None for model in models)
        keys = ("years", "report_year", "data_year", "defaults", "countries")
        changes = self.config["changes"]
        own = {
            "unfitted_calibration": unfitted,
            "ignored_by_headline": models[0].ignored_overrides(),
            "covers_suffice": models[0].collection == "ghgrp",
            "changed_columns": sorted({name for change in changes for name in change["values"]}),
            "changed_countries": sorted({change["country"] for change in changes if change["country"]}),
        }
        return self._pick(*keys, tables=tables) | own

    def project(self) -> dict[str, Any]:
        tables = _MODEL_TABLES + self._fit_tables(self.config["models"])
        return self._pick("years", "models", "recovery", "keep_site_years", "changes", "scenarios", tables=tables)

    def simulate(self) -> dict[str, Any]:
        wanted, headline = self.config["uncertainty"], self.config["models"][0]["label"]
        labels = (wanted["models"] or [headline]) if wanted["draws"] else []
        models = [run for run in self.config["models"] if run["label"] in labels]
        tables = (*_MODEL_TABLES, "uncertainty", *self._fit_tables(models))
        own = {"models": models, "headline": headline, "draws": wanted["draws"], "seed": wanted["seed"]}
        return self._pick("years", "recovery", "changes", "scenarios", tables=tables) | own

    def bound(self) -> dict[str, Any]:
        labels = [run["label"] for run in self.simulate()["models"]]
        return self._pick("years") | self.config["uncertainty"] | self.gwp | {"labels": labels}

    def model_rows(self) -> list[Row]:
        """The `models` result table."""
        conventions = {row["convention"]: row for row in self.tables["gas_conventions"]}
        rows = []
        for position, run in enumerate(self.config["models"], 1):
            model = MODELS[run["id"]]
            factors = {k: v for k, v in conventions[model.convention].items() if k not in ("convention", "source")}
            made_for = ", ".join((*model.countries, *(model.zones if model.zones != ZONES else ())))
            about = {"title": model.title, "source": model.source, "made_for": made_for}
            rows.append(
                {"model": run["label"], "model_id": model.id, "position": position, "headline": position == 1}
                | about
                | factors
            )
        return rows
