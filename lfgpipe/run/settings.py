"""From a config to the settings of each stage."""

from dataclasses import dataclass
from pathlib import Path

from lfgpipe.config.scenario_schema import Scenario, moves_waste
from lfgpipe.config.schema import Config, ModelChoice
from lfgpipe.config.stages import (
    Gwp,
    IngestSettings,
    ModelSettings,
    ProjectionSettings,
    RangeSettings,
    SimulationSettings,
    SiteSettings,
    StepSettings,
)
from lfgpipe.core.columns import ZONES
from lfgpipe.core.parameter_tables import ParameterTables, Row
from lfgpipe.models import MODELS
from lfgpipe.run.replaced_tables import resolve_tables
from lfgpipe.run.sources import fetch_all

_MODEL_TABLES = (
    "afvalzorg", "collection", "components", "composition", "decay_rates", "gas_conventions", "mcf", "mexico_decay",
    "model_defaults",
)  # fmt: skip


@dataclass
class Resolved:
    """A config with its files fetched and its parameter tables read."""

    config: Config
    files: dict[str, Path]
    tables: ParameterTables

    @classmethod
    def of(cls, config: Config, refresh: bool = False) -> "Resolved":
        """Fetch the files that the config names by URL, again with `refresh`, and read its tables."""
        files = fetch_all(config, refresh)
        return cls(config, files, resolve_tables(config, files))

    def _model_tables(self, choices: list[ModelChoice], *others: str) -> ParameterTables:
        fitted = sorted({fit.table for choice in choices if (fit := MODELS[choice.modelled_by.id].fit)})
        return self.tables.only(*_MODEL_TABLES, "assumptions", *fitted, *others)

    @property
    def _scenarios(self) -> dict[str, Scenario]:
        """Without their titles, on which no number depends."""
        return {key: each.model_copy(update={"title": None}) for key, each in self.config.scenarios.items()}

    @property
    def gwp(self) -> Gwp:
        given = self.config.gwp
        return Gwp(self.tables.get("gwp", given).value, given) if isinstance(given, str) else Gwp(given, "custom")

    @property
    def ingest(self) -> IngestSettings:
        config = self.config
        return IngestSettings(
            country=config.country,
            strict=config.strict,
            read={role: reading.without_paths() for role, reading in config.readings.items()},
            populations={code: given.population for code, given in config.countries.items() if given.population},
            needs_mexican_state=any(MODELS[choice.modelled_by.id].needs_mexican_state for choice in config.models),
            bundled_series=config.bundled_series,
            tables=self.tables.only("assumptions", "gwp", "mexico_states"),
            fills_earlier_waste=config.earlier_waste != "none",
        )

    @property
    def sites(self) -> SiteSettings:
        config = self.config
        models = [MODELS[choice.modelled_by.id] for choice in config.models]
        takes_overrides = next(model.id for model in MODELS.values() if not model.ignored_overrides())
        return SiteSettings(
            years=config.years,
            report_year=config.report_year,
            data_year=config.data_year,
            first_record=config.first_record,
            earlier_waste=config.earlier_waste,
            climate_zones={
                code: given.climate_zones for code, given in config.countries.items() if given.climate_zones
            },
            defaults=config.defaults,
            country_defaults={code: given.defaults for code, given in config.countries.items()},
            unfitted_models=sorted({m.id for m in models if m.fit and m.fit.scatter(self.tables) is None}),
            ignored_by_headline=dict.fromkeys(models[0].ignored_overrides(), takes_overrides),
            headline_has_mcf=any(column.name == "mcf" for column in models[0].parameters),
            follows_reports=next((choice.label for choice in config.models if choice.follows_reports), None),
            covers_suffice=models[0].collection == "ghgrp",
            changed_columns=sorted({name for change in config.changes for name in change.values}),
            changed_countries=sorted({change.country for change in config.changes if change.country}),
            tables=self.tables.only("assumptions", "composition", "mexico_states", "model_defaults", "zone_climates"),
        )

    @property
    def stand_ins(self) -> ModelSettings | None:
        """The settings for making stand-ins, which must match their peers under every model."""
        config = self.config
        if not config.stand_ins:
            return None
        moving = {name: scenario for name, scenario in self._scenarios.items() if moves_waste(scenario.measures)}
        tables = self._model_tables(config.models)
        return ModelSettings(config.years, config.models, config.recovery, config.changes, moving, tables)

    @property
    def baselines(self) -> ModelSettings:
        """For the baseline of every model."""
        config, tables = self.config, self._model_tables(self.config.models)
        return ModelSettings(config.years, config.models, config.recovery, config.changes, {}, tables)

    @property
    def observed(self) -> ModelSettings | None:
        """For the sites whose emissions were measured."""
        return self.baselines if self.config.observed_emissions else None

    @property
    def projection(self) -> ProjectionSettings:
        config = self.config
        may_be_submitted = any(role.startswith("national_waste") for role in config.files)  # with official totals
        return ProjectionSettings(
            years=config.years,
            models=config.models,
            recovery=config.recovery,
            changes=config.changes,
            scenarios=self._scenarios,
            tables=self._model_tables(config.models),
            keep_site_years=config.keep_site_years,
            gwp=self.gwp,
            has_references=bool(config.official_totals or config.reported_emissions or may_be_submitted),
        )

    @property
    def simulation(self) -> SimulationSettings:
        config, wanted = self.config, self.config.uncertainty
        labels = (wanted.models or config.leading_labels) if wanted.draws else []
        models = [choice for choice in config.models if choice.label in labels]
        return SimulationSettings(
            years=config.years,
            models=models,
            recovery=config.recovery,
            changes=config.changes,
            scenarios=self._scenarios,
            tables=self._model_tables(models, "uncertainty"),
            headline=config.headline.label,
            draws=wanted.draws,
            seed=wanted.seed,
        )

    @property
    def steps(self) -> StepSettings:
        return StepSettings(self.config.years[0], self.tables.assumption("largest_step_fraction").value)

    @property
    def ranges(self) -> RangeSettings:
        wanted = self.config.uncertainty
        labels = [choice.label for choice in self.simulation.models]
        return RangeSettings(self.config.years, wanted.trend, wanted.seed, self.gwp, labels)

    def model_rows(self) -> list[Row]:
        """The `models` result table."""
        conventions = {row["convention"]: row for row in self.tables.rows("gas_conventions")}
        rows = []
        for position, run in enumerate(self.config.models, 1):
            model = MODELS[run.modelled_by.id]
            factors = {k: v for k, v in conventions[model.convention].items() if k not in ("convention", "source")}
            made_for = ", ".join((*model.countries, *(model.zones if model.zones != ZONES else ())))
            about = {"title": model.title, "source": model.source, "made_for": made_for}
            if run.follows_reports:
                about["title"] = f"Sites' own reports, spliced to {model.title}"
                about["source"] = f"{MODELS[run.id].source}; {model.source}"
            rows.append(
                {"model": run.label, "model_id": run.id, "position": position, "headline": position == 1}
                | about
                | factors
            )
        return rows
