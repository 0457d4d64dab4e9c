"""The config's keys, types and defaults. The reference page is generated from these models."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from lfgpipe.config.read_options import InputFile, ReadOptions
from lfgpipe.config.roles import SEVERAL_FILES, key_of, lookup_role, numbered
from lfgpipe.config.scenario_schema import Scenario
from lfgpipe.config.value_checks import Section, checked_values, country_code
from lfgpipe.core.columns import (
    BASELINE,
    BY_DEPOSIT_YEAR,
    FIRST_YEAR,
    INPUTS,
    LAST_YEAR,
    ROUNDING,
    SITE_GROUPS,
    SITE_YEARS,
    SITES,
    TONNAGE,
    ZONES,
    Column,
)
from lfgpipe.core.errors import suggestion
from lfgpipe.core.parameter_tables import KEYS

# Parameters that every model accepts in addition to its own.
GAS_PARAMETERS = ("methane_fraction", "oxidation_fraction", "destruction_efficiency", "collection_efficiency")
# The keywords for bundled series under `national_waste`: the run's own countries, and every country
OWN_DEFAULTS, WORLD_DEFAULTS = BUNDLED = ("ipcc", "ipcc_world")
# The keyword under `projects` for the file of a downloaded list. It names no file if the list has none.
WITH_DOWNLOAD = "with_download"
NO_WASTE = "no list of sites is named. Pass --sites FILE, or add `sites: FILE` to the config."
DEFAULTABLE = {name: c for name, c in SITES.items() if name not in (*SITE_GROUPS["Identity"], *TONNAGE)}


class KnownModel(Protocol):
    """The part of a model that validation needs. The models are passed to pydantic as its context."""

    @property
    def parameters(self) -> tuple[Column, ...]: ...
    @property
    def fixed(self) -> Mapping[str, str]: ...
    @property
    def in_all(self) -> bool: ...
    @property
    def follows_reports(self) -> bool: ...


def _label(text: str) -> str:
    if not 0 < len(text) <= 60 or not all(c.isalnum() or c in "_-. " for c in text) or text[0] in ". -":
        raise ValueError(f"'{text}' cannot be a name. Use up to 60 letters, digits, spaces, '_', '-' and '.'.")
    return text


Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Label = Annotated[str, AfterValidator(_label)]
Country = Annotated[str, AfterValidator(country_code)]
Files = str | list[str | InputFile] | None
Defaults = Annotated[
    dict[str, Any], AfterValidator(lambda given: checked_values(given, DEFAULTABLE, "a column that takes a default"))
]


class ModelChoice(Section):
    """One model with its settings. A plain name stands for `{id: name}`."""

    id: str = Field(description="The model, from `lfgpipe models`")
    label: Label = Field("", description="The model's name in the results; the id if left out")
    parameters: dict[str, Any] = Field({}, description="Values for the sites that have none of their own")
    beside_headline: bool = Field(
        False, description="Show its figure beside the headline, and give it a range and every scenario too"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {key: value for key, value in given.items() if (key, value) != ("label", None)}
        return {"id": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _known(self, info: ValidationInfo) -> Self:
        if info.context is None:
            return self  # a recorded config, whose models need not be installed
        models: Mapping[str, KnownModel] = info.context
        if self.id == "all" and not (self.parameters or self.label or self.beside_headline):
            return self
        if self.id not in models:
            raise ValueError(f"'{self.id}' is not a model. {suggestion(self.id, models)} `lfgpipe models` lists them.")
        if models[self.id].follows_reports:
            for name in self.parameters.keys() - {"base"}:
                example = f"base: {{id: …, parameters: {{{name}: …}}}}"
                raise ValueError(f"{self.id} takes only the parameter `base`. Give others to that model: `{example}`.")
        else:
            self._check_parameters(models[self.id])
        self.label = self.label or self.id
        if self.label == "site":
            raise ValueError("the label 'site' is taken by the site-wide rows of `parameters`. Choose another.")
        return self

    def _check_parameters(self, model: KnownModel) -> None:
        known = {c.name: c for c in (*model.parameters, *(SITES[name] for name in GAS_PARAMETERS))}
        for name, reason in model.fixed.items():
            if name in self.parameters:
                raise ValueError(reason)
        self.parameters = checked_values(self.parameters, known, f"a parameter of {self.id}")

    @property
    def follows_reports(self) -> bool:
        return "base" in self.parameters

    @property
    def modelled_by(self) -> "ModelChoice":
        """The model whose equation is run: the base model if this one follows reports, and otherwise this one."""
        return ModelChoice.model_construct(**self.parameters["base"]) if self.follows_reports else self


def _with_base(run: ModelChoice, runs: list[ModelChoice], models: Mapping[str, KnownModel]) -> ModelChoice:
    """The choice with its base model written out, so that it can be run without the other models."""
    others = {other.label: other for other in runs if not models[other.id].follows_reports}
    published = (name for name, model in models.items() if model.in_all)
    given = run.parameters.get("base") or next(iter(others), None) or next(published)
    try:
        base = others.get(str(given)) or ModelChoice.model_validate(given, context=models)
    except ValidationError as invalid:
        reason = invalid.errors()[0]["msg"].removeprefix("Value error, ")
        raise ValueError(f"the `base` of '{run.label}': {reason}") from None
    if base.id not in models or models[base.id].follows_reports:
        raise ValueError(f"'{base.id}' cannot be the `base` of '{run.label}'. Name one model with an equation.")
    return run.model_copy(update={"parameters": {"base": base.model_dump(exclude={"beside_headline"})}})


class CountrySettings(Section):
    """What holds for one country's sites."""

    defaults: Defaults = Field({}, description="Defaults for this country; they come before the general ones")
    population: float | None = Field(
        None, gt=0, description="The people that the sites serve, to check the waste per head"
    )
    climate_zones: dict[str, Annotated[float, Field(ge=0, le=1)]] | Literal["people", "sites"] | None = Field(
        None,
        description="Each climate zone's share of the unlisted waste; `people` goes by where people live, and "
        "`sites` takes the listed sites' median climate",
    )

    @field_validator("climate_zones")
    @classmethod
    def _zones(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for zone in given.keys() - set(ZONES):
                raise ValueError(f"'{zone}' is not a climate zone. {suggestion(zone, ZONES)}")
            if abs(sum(given.values()) - 1) > ROUNDING:
                raise ValueError(f"the shares add up to {sum(given.values()):.0%}. Make them add up to 100%.")
        return given


class Change(Section):
    """Values for the waste deposited from a year on, at the sites that have none of their own."""

    from_year: Year = Field(description="The first year whose waste takes the values")
    values: dict[str, Any] = Field(description="A composition, `k_per_yr`, `l0_m3_per_t` or `mcf`")
    country: Country | None = Field(None, description="Only this country's sites")

    @field_validator("values")
    @classmethod
    def _values(cls, given: dict[str, Any]) -> dict[str, Any]:
        return checked_values(given, {name: SITES[name] for name in BY_DEPOSIT_YEAR}, "a value that can change")


class Uncertainty(Section):
    """The Monte Carlo simulation. `uncertainty: false` stands for `{draws: 0}`."""

    draws: int = Field(1000, ge=0, le=10000, description="The number of random repetitions: 100 or more, or 0 for none")
    seed: int = Field(0, ge=0, description="Starts the random numbers; the same seed gives the same ranges")
    models: list[str] = Field([], description="The models with a range; by default the headline and those beside it")
    trend: tuple[Year, Year] | None = Field(
        None, description="The two years of the trend; by default the report year and ten years before"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_flag(cls, given: Any) -> Any:
        # Snakemake's --config gives `false` as text.
        given = {"true": True, "false": False}.get(given, given) if isinstance(given, str) else given
        return ({} if given else {"draws": 0}) if isinstance(given, bool) else given

    @field_validator("draws")
    @classmethod
    def _enough(cls, draws: int) -> int:
        if 0 < draws < 100:
            raise ValueError("a 95% range needs 100 draws or more. Give more, or 0 for none.")
        return draws


class Grid(Section):
    """The gridded emissions of the headline model, in `exports/emissions.nc`."""

    degrees: float = Field(0.1, ge=0.01, le=10, description="The side of a cell; it must divide 90")
    years: tuple[Year, Year] | None = Field(None, description="The first and last year; by default the report year")

    @field_validator("degrees")
    @classmethod
    def _fits_the_globe(cls, degrees: float) -> float:
        if abs(90 / degrees - round(90 / degrees)) > 1e-6:
            raise ValueError(f"cells of {degrees:g} degrees do not fit the globe. Give 0.1, 0.25, 0.5, 1 or the like.")
        return degrees


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _section(parent: Any, key: str) -> Mapping[Any, Any]:
    """A section of an unvalidated config; empty unless it is a mapping."""
    section = parent.get(key) if isinstance(parent, Mapping) else None
    return section if isinstance(section, Mapping) else {}


def _column_faults(table: str, reading: ReadOptions) -> list[str]:
    # Year columns in a list of sites are waste, so their unit is set as `waste_t`.
    known, faults = INPUTS[table] | (SITE_YEARS if table == "sites" else {}), []
    for name, source in reading.columns.items():
        if name not in known:
            faults.append(f"'{name}' is not a column of {table}. {suggestion(name, known)}")
        else:
            try:
                source.check_for(known[name])
            except ValueError as fault:
                faults.append(f"{table}.columns.{name}: {fault}")
    return faults


def _lookup_files(readings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        lookup_role(owner, column): _section(source, "lookup").get("file")
        for owner, reading in readings.items()
        for column, source in _section(reading, "columns").items()
        if str(column).isidentifier()
    }


def file_keys(config: Mapping[str, Any]) -> dict[str, str]:
    """Every file that a config names, by its role. A replaced table's role is `tables.<name>`."""
    tables = config.get("tables")
    config = {**config, "projects": None} if config.get("projects") == WITH_DOWNLOAD else config
    named: dict[str, Any] = {}
    for key in SEVERAL_FILES:
        named |= numbered(config[key], key) if isinstance(config.get(key), list) else {}
    entries = {role: entry for role, entry in named.items() if isinstance(entry, Mapping)}
    named |= {role: entry.get("file") for role, entry in entries.items()}
    named |= {role: config.get(role) for role in (*INPUTS, "calibration")}
    named |= {f"tables.{name}": file for name, file in (tables.items() if isinstance(tables, dict) else ())}
    named |= _lookup_files({table: _section(config, "read").get(table) for table in INPUTS} | entries)
    located = {role: location for role, location in named.items() if location and isinstance(location, str)}
    return {role: file for role, file in located.items() if key_of(role) != "national_waste" or file not in BUNDLED}


@dataclass(frozen=True)
class _Written:
    """Configs that differ only in how they were written are equal."""

    texts: tuple[str, ...] = field(default=(), compare=False)


class Config(Section):
    """One of `sites`, `national_waste` and `country` is required.

    Paths are relative to the config file; a URL is downloaded once. A figure other than 0, here or in a replaced
    parameter table, must be between 1e-20 and 1e12 in size.
    """

    name: Label = Field(
        "inventory",
        description="The name of the run and of its folder, `results/<name>`; by default the config file's name",
    )
    title: str | None = Field(None, description="The report's heading")
    out: str | None = Field(None, description="The result folder, unless `--out` is given")
    country: Country | None = Field(
        None, description="A code such as KEN, for sites that name none. With no list, the IPCC's defaults are run"
    )
    sites: Files = Field(None, description="The list of sites, or several editions of it in any order")
    waste: str | None = Field(None, description="Waste by site and year")
    gas: str | None = Field(None, description="Metered gas and collection efficiency by site and year")
    cells: str | None = Field(None, description="Parts of sites with their own waste and parameters")
    corrections: str | None = Field(None, description="Your corrections to cells of `sites`, `waste` and `gas`")
    projects: str | None = Field(
        None,
        description="Gas projects by site. `lmop` downloads EPA's file of 2024, and `with_download` does so only "
        "if `sites` is the address of EPA's list of 2024",
    )
    national_waste: Files = Field(
        None,
        description="All landfilled waste and recovery, in one file or several; `ipcc` stands for the IPCC's defaults, "
        "`ipcc_world` for those of every country, and `eurostat` downloads Eurostat's statistics",
    )
    earlier_waste: Literal["auto", "fill", "none"] = Field(
        "auto",
        description="Whether to estimate the waste before `national_waste` begins: `fill` or `none`. `auto` fills",
    )
    official_totals: Files = Field(None, description="Published national totals to compare with")
    reported_emissions: str | None = Field(
        None, description="Emissions that sites reported, to compare with or to follow"
    )
    observed_emissions: Files = Field(
        None, description="Emissions measured from aircraft or satellites, in one file or several, to compare with"
    )
    years: tuple[Year, Year] = Field(
        (1950, 2050), description="The first and last year of results; older waste counts too"
    )
    report_year: Year | None = Field(
        None, description="The year that the summary is for; by default that of the latest data"
    )
    data_year: Year | None = Field(None, description="The year of undated figures; by default each country's latest")
    first_record: Literal["auto", "opening", "survey"] = Field(
        "auto",
        description="Whether a first record marks the site's `opening` or the start of a `survey`; `auto` decides",
    )
    models: Annotated[list[ModelChoice], BeforeValidator(_listed)] = Field(
        ["all"],  # type: ignore[list-item]
        min_length=1,
        validate_default=True,
        description="The models to run. The report is about the first, and `all` adds the other published ones",
    )
    gwp: Any = Field("AR5", description="Global warming potential: SAR, AR4, AR5, AR6, AR6_20 (20 years) or a number")
    recovery: Literal["metered", "efficiency"] = Field(
        "metered", description="`metered` takes recovery from the gas readings, if any; `efficiency` always models it"
    )
    ipcc_collection_efficiency: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The efficiency of an unmetered gas system under the IPCC's models; by default 20%",
    )
    stand_ins: bool = Field(False, description="Whether the waste of a site that closes goes on to made-up sites")
    keep_site_years: Literal["all", "headline", "none"] = Field(
        "all", description="The models whose results are kept by site and year: `all`, `headline` or `none`"
    )
    strict: bool | None = Field(
        None, description="Does a fault in one site stop the run? By default only in a list of your own"
    )
    shards: int | None = Field(None, ge=1, le=1024, description="The number of batches of sites; chosen if left out")
    read: dict[str, ReadOptions] = Field(
        {}, description="How to read each input, such as `sites`. An item `{file: …}` of an input takes the same keys"
    )
    defaults: Defaults = Field({}, description="Values for the site columns that a site leaves empty")
    countries: dict[Country, CountrySettings] = Field({}, description="Settings for each country, by its code")
    changes: list[Change] = Field([], description="A new composition or parameter for the waste from some year on")
    assumptions: dict[str, float] = Field({}, description="Your own values for the assumptions below")
    tables: dict[str, str] = Field({}, description="Your own files for the parameter tables below")
    calibration: str | None = Field(None, description="A table from `lfgpipe calibrate`; by default the US fit")
    pollutants: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(
        {}, description="The concentration of each pollutant, in parts per million by volume"
    )
    scenarios: dict[Label, Scenario] = Field({}, description="The scenarios to run beside `baseline`, by name")
    uncertainty: Uncertainty = Field(
        default_factory=Uncertainty, description="Monte Carlo ranges; `false` turns them off"
    )
    report: bool = Field(True, description="Write `report.html` and the figures")
    exports: bool = Field(True, description="Write `summary.xlsx` and the exports")
    grid: Grid | None = Field(None, description="Write a netCDF file for atmospheric models; `true` for 0.1 degrees")

    _written: _Written = PrivateAttr(_Written())

    @property
    def written(self) -> tuple[str, ...]:
        """The text of each file that the config was read from."""
        return self._written.texts

    def as_written(self, *texts: str) -> Self:
        """A copy that remembers the text of its files."""
        copy = self.model_copy()
        copy._written = _Written(texts)
        return copy

    @property
    def headline(self) -> ModelChoice:
        return self.models[0]

    @property
    def leading_labels(self) -> list[str]:
        """The labels of the headline and of the models that are shown beside it."""
        return [self.headline.label, *(run.label for run in self.models[1:] if run.beside_headline)]

    @property
    def result_folder(self) -> Path:
        return Path(self.out or Path("results") / self.name)

    @property
    def files(self) -> dict[str, str]:
        """Role → path or web address of every file that is named."""
        return file_keys(self.model_dump(include={*INPUTS, "calibration", "tables", "read"}))

    @property
    def bundled_series(self) -> dict[str, str]:
        """Role → keyword, for each entry of `national_waste` that names a bundled series."""
        given = self.national_waste
        named = numbered(given, "national_waste") if isinstance(given, list) else {"national_waste": given or ""}
        return {role: word for role, word in named.items() if isinstance(word, str) and word in BUNDLED}

    @property
    def readings(self) -> dict[str, ReadOptions]:
        """How each input is read, and by its role each file that has options of its own."""
        readings = {table: self.read.get(table) or ReadOptions() for table in INPUTS}
        for key in SEVERAL_FILES:
            files = numbered(given, key) if isinstance(given := getattr(self, key), list) else {}
            readings |= {role: each.over(readings[key]) for role, each in files.items() if isinstance(each, InputFile)}
        return readings

    @model_validator(mode="before")
    @classmethod
    def _country_alone(cls, given: Any) -> Any:
        """A `country` alone runs the IPCC's defaults. An empty `sites` key still requires a list."""
        is_alone = isinstance(given, dict) and given.get("country") and not given.keys() & {"sites", "national_waste"}
        return given | {"national_waste": OWN_DEFAULTS} if is_alone else given

    @field_validator(*SEVERAL_FILES, mode="before")
    @classmethod
    def _several(cls, given: Any, info: ValidationInfo) -> Any:
        if given is None or isinstance(given, str):
            return given
        if not (isinstance(given, list) and given and all(isinstance(each, str | dict) and each for each in given)):
            raise ValueError(
                "give a file or a URL, or a list of them such as [2023.xlsx, {file: 2024.xlsx, sheet: Sites}]."
            )
        entries = {position: each for position, each in enumerate(given) if isinstance(each, dict)}
        files = TypeAdapter(dict[int, InputFile]).validate_python(entries)
        faults = [fault for each in files.values() for fault in _column_faults(str(info.field_name), each)]
        if faults:
            raise ValueError(" ".join(faults))
        return given[0] if len(given) == 1 and not files else [files.get(n, each) for n, each in enumerate(given)]

    @model_validator(mode="after")
    def _without_lists_of_one(self) -> Self:
        """The options of an input's only file are the input's."""
        for key in SEVERAL_FILES:
            if isinstance(given := getattr(self, key), list) and len(given) == 1:
                self.read = self.read | {key: given[0].over(self.read.get(key) or ReadOptions())}
                setattr(self, key, given[0].file)
        return self

    @field_validator("models")
    @classmethod
    def _expand_all(cls, runs: list[ModelChoice], info: ValidationInfo) -> list[ModelChoice]:
        published = [name for name, model in (info.context or {}).items() if model.in_all]
        rest = [ModelChoice(id=name, label=name) for name in published if name not in {run.label for run in runs}]
        runs = [each for run in runs for each in (rest if run.id == "all" else [run])]
        labels = [run.label for run in runs]
        for label in labels:
            if labels.count(label) > 1:
                raise ValueError(f"'{label}' appears twice. Give each run of a model its own `label`.")
        if (models := info.context) is None:
            return runs
        return [_with_base(run, runs, models) if models[run.id].follows_reports else run for run in runs]

    @field_validator("grid", mode="before")
    @classmethod
    def _grid_from_flag(cls, given: Any) -> Any:
        # Snakemake's --config gives a flag as text.
        return given if isinstance(given, dict | Grid) else {"true": {}, "false": None}.get(str(given).lower(), given)

    @field_validator("gwp")
    @classmethod
    def _gwp(cls, given: Any) -> str | float:
        if isinstance(given, str):
            return given.upper()
        if isinstance(given, bool) or not isinstance(given, int | float) or not 0 < given < 1000:
            raise ValueError(
                f"{given!r} is not a global warming potential. Give SAR, AR4, AR5, AR6, AR6_20 or a number above 0."
            )
        return float(given)

    @field_validator("read")
    @classmethod
    def _readings(cls, readings: dict[str, ReadOptions]) -> dict[str, ReadOptions]:
        faults = [
            f"'{table}' is not an input. {suggestion(table, INPUTS)}" for table in readings.keys() - INPUTS.keys()
        ]
        for table in readings.keys() & INPUTS.keys():
            faults += _column_faults(table, readings[table])
        if faults:
            raise ValueError(" ".join(sorted(faults)))
        return readings

    @field_validator("tables")
    @classmethod
    def _tables(cls, tables: dict[str, str]) -> dict[str, str]:
        known = [name for name in KEYS if name != "calibration"]
        for name in tables.keys() - known:
            raise ValueError(f"'{name}' is not a table that can be replaced here. {suggestion(name, known)}")
        return tables

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sites is None and not self.national_waste:
            raise ValueError(f"{NO_WASTE} With no list, `lfgpipe run --country ISO3` runs on the IPCC's defaults.")
        for name in ("waste", "gas", "cells", "projects", "reported_emissions"):
            if self.sites is None and name in self.files:
                raise ValueError(f"`{name}` goes by site, but {NO_WASTE}")
        if self.sites is None and not self.country and OWN_DEFAULTS in self.bundled_series.values():
            raise ValueError("the IPCC's defaults go by country. Add `country`, or pass --country ISO3.")
        first, last = self.years
        if first > last:
            raise ValueError(f"`years` runs backwards. Write [{last}, {first}].")
        if self.uncertainty.trend and self.uncertainty.trend[0] >= self.uncertainty.trend[1]:
            raise ValueError("`uncertainty.trend` takes two years, the earlier first.")
        named = {"report_year": [self.report_year], "uncertainty.trend": self.uncertainty.trend or []}
        if self.grid and self.grid.years:
            named["grid.years"] = self.grid.years
            if self.grid.years[0] > self.grid.years[1]:
                raise ValueError("`grid.years` runs backwards. Write the earlier year first.")
            if self.keep_site_years == "none":
                raise ValueError("`grid.years` needs the sites' years. Set `keep_site_years: headline`.")
        for key, years in named.items():
            if any(year is not None and not first <= year <= last for year in years):
                raise ValueError(f"`{key}` lies outside `years` ({first} to {last}). Change one of them.")
        if BASELINE in self.scenarios:
            raise ValueError("the scenario 'baseline' is the run without measures. Choose another name.")
        labels = [run.label for run in self.models]
        for label in set(self.uncertainty.models) - set(labels):
            raise ValueError(f"`uncertainty.models` names '{label}', which is not run. {suggestion(label, labels)}")
        return self
