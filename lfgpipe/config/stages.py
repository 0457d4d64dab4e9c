"""The settings of each stage. A stage gets only what it uses, so a change reruns only the stages that it affects."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.config.scenario_schema import Scenario
from lfgpipe.config.schema import Change, ModelChoice
from lfgpipe.core.columns import Values
from lfgpipe.core.parameter_tables import ParameterTables


@dataclass(frozen=True)
class Gwp:
    """Methane's global warming potential."""

    value: float
    basis: str


@dataclass(frozen=True)
class IngestSettings:
    """For reading and checking the input files."""

    country: str | None
    strict: bool | None
    read: dict[str, ReadOptions]  # for every input, and for each file with options of its own
    populations: dict[str, float]  # by country
    needs_mexican_state: bool
    bundled_series: dict[str, str]  # role → the keyword of a bundled series
    tables: ParameterTables
    fills_earlier_waste: bool = True


@dataclass(frozen=True)
class SiteSettings:
    """For completing each site."""

    years: tuple[int, int]
    report_year: int | None
    data_year: int | None
    first_record: Literal["auto", "opening", "survey"]
    earlier_waste: Literal["auto", "fill", "none"]
    climate_zones: dict[str, dict[str, float] | Literal["people", "sites"]]  # by country, for the waste on no list
    defaults: Values
    country_defaults: dict[str, Values]
    unfitted_models: list[str]  # models whose calibration table has no national fit
    ignored_by_headline: dict[str, str]  # site column → a model that takes it
    headline_has_mcf: bool  # its equation has a methane correction factor, which a national series can set
    follows_reports: str | None  # the label of a model that takes the reported emissions
    covers_suffice: bool  # the headline model derives an efficiency from the areas of cover alone
    changed_columns: list[str]  # what `changes` sets
    changed_countries: list[str]
    tables: ParameterTables


LONG_LIST, HUGE_LIST = 200, 10_000  # sites in a country, and in a run


@dataclass(frozen=True)
class ListFacts:
    """The facts about the whole list that a shard needs."""

    report_year: int
    regional_series: bool  # there are few enough regions to give each a range in every year
    long_lists: Sequence[str] = ()  # the countries with too many sites to show each gas system's calculation
    is_huge: bool = False  # there are too many sites to record a calculation for each


@dataclass(frozen=True)
class ModelSettings:
    """For running models on a block of sites."""

    years: tuple[int, int]
    models: list[ModelChoice]
    recovery: Literal["metered", "efficiency"]
    changes: list[Change]
    scenarios: dict[str, Scenario]
    tables: ParameterTables


@dataclass(frozen=True)
class PreparationSettings:
    """For turning the input files into shards."""

    files: dict[str, str]  # input → its copy among the fetched files
    ingest: IngestSettings
    sites: SiteSettings
    shards: int | None
    stand_ins: ModelSettings | None  # None if stand-ins are off
    series: ModelSettings | None  # for holding every model to a national series; None if there is no series
    observed: ModelSettings | None = None  # for the sites with measured emissions; None if there are none


@dataclass(frozen=True)
class ProjectionSettings(ModelSettings):
    """For the central figures. The first model is the headline."""

    keep_site_years: Literal["all", "headline", "none"]
    gwp: Gwp
    has_references: bool  # there are official totals or reported emissions to explain a difference from


@dataclass(frozen=True)
class SimulationSettings(ModelSettings):
    """For the Monte Carlo draws. `models` holds only those that are simulated."""

    headline: str
    draws: int
    seed: int


@dataclass(frozen=True)
class StepSettings:
    """For finding the steps that an assumed date made in a national series."""

    first_year: int
    largest_fraction: float


@dataclass(frozen=True)
class RangeSettings:
    """For turning draws into ranges."""

    years: tuple[int, int]
    trend: tuple[int, int] | None
    seed: int
    gwp: Gwp
    labels: list[str]  # of the simulated models


@dataclass(frozen=True)
class PublicationSettings:
    """For replacing the results in their folder."""

    folder: Path
    generation: str  # see `run.workflow.work_folder.generation`
    kept: set[str]  # the intermediate outputs of this run, with `{shard}` left open
