"""The ranking of the inputs to improve, in words. Names of columns and keys are in backticks."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lfgpipe.config.schema import Config
from lfgpipe.core.countries import waste_defaults
from lfgpipe.core.text.names import counted
from lfgpipe.outputs.wording.site_words import joined
from lfgpipe.outputs.wording.statistics_words import statistics_pointer
from lfgpipe.results.improvements import Basis, Stake

SHORT_LIST = 3
_OWN_RANGE = "given already; if it is known better than usual, give its range in `tables.uncertainty`"
_FIT = "readings in `gas`, and `lfgpipe calibrate`"
# input → (what, how to supply it with a list, how with a national series)
_INPUTS = {
    "tonnage": ("The tonnage", "`waste_t` by site and year, in the file `waste`", "`waste_t` for more years"),
    "site_types": (
        "How the landfills are run",
        "`site_type` and `depth_m`",
        "`managed_fraction`, `unmanaged_deep_fraction` and so on",
    ),
    "composition": ("What the waste is made of", *["`food_fraction`, `paper_fraction` and so on"] * 2),
    "yield": ("The methane from a tonne", _FIT, "a model whose yield can be set"),
    "decay": ("The decay rate", _FIT, "a model whose decay rate can be set"),
    "climate": ("The climate", "`latitude` and `longitude`", "`climate_zones`, under `countries` in the config"),
    "oxidation": ("The oxidation in the cover", *["`oxidation_fraction`"] * 2),
    "collection": (
        "The collection efficiency",
        "`collection_efficiency`, in the list or by year in `gas`",
        "`ch4_recovered_t` for more years",
    ),
    "stated_recovery": ("The stated recovery", _OWN_RANGE, _OWN_RANGE),
    "reports": ("The reported emissions", _OWN_RANGE, _OWN_RANGE),
    "dates": ("The unknown dates", *["`open_year`, `close_year` and `collection_start_year`"] * 2),
    "left_out": ("{sites} left out", *["the data that the table `problems` asks for"] * 2),
    "uncovered_waste": ("Waste on no list", *["rows of `national_waste` for the whole country"] * 2),
    "other_streams": ("Sludge and industrial waste", *["rows of `national_waste` with `stream` and `waste_t`"] * 2),
    "recovery": ("The national recovery, taken as none", *["`ch4_flared_t`, `ch4_for_energy_t`"] * 2),
    "no_gas_data": ("Gas collection at {sites}, taken as none", *["`has_collection`"] * 2),
}
_RANGES = {
    Basis.RANGE: "Width of the 95% range that this alone gives",
    Basis.DEFAULT_RANGE: "The emission times the width of this input's usual 95% range, as no draws were made",
}
# input → (how its coverage is estimated, why it may have no figure)
_COVERAGE = {
    "left_out": ("each emits as much as the median modelled site", "the median modelled site emits nothing"),
    "uncovered_waste": (
        "the country has landfilled the IPCC's default waste, which emits as much per tonne as the counted waste",
        "the counted waste exceeds the IPCC's default for the country, or there is no default, or only one landfill",
    ),
    "other_streams": ("", "nothing is known of their size"),
    "recovery": (
        "all the series' landfills but the dumps might collect gas at the usual efficiency",
        "the series leaves no gas outside dumps, which seldom collect any",
    ),
    "no_gas_data": ("all of them might collect gas at the usual efficiency", "the reports already hold any recovery"),
}


class Improvement(NamedTuple):
    stake: Stake
    what: str
    meaning: str  # of the tonnes, or why there are none
    how: str

    def amount(self, mass: Callable[[float], str]) -> str:
        """Such as "33.4 kt of range"."""
        if self.stake.ch4_t is None:
            return "not quantified"
        return f"{mass(self.stake.ch4_t)} {'by our assumption' if self.stake.basis == Basis.COVERAGE else 'of range'}"

    def as_json(self) -> dict[str, Any]:
        return self.stake._asdict() | {"what": self.what, "meaning": self.meaning, "how": self.how}


def _what(stake: Stake, summary: Mapping[str, Any]) -> str:
    what = _INPUTS[stake.input][0].format(sites=counted(stake.sites or 0, "site"))
    if stake.site_id:
        name = f"{stake.site_name} ({stake.site_id})" if stake.site_name else stake.site_id
        return f"{what} and the other errors of the site {name}"
    if stake.input == "uncovered_waste" and not summary["sites"]["listed"]:
        return "Waste outside the series' regions"
    return what + (", whose default is doubtful" if stake.is_doubted else "")


def _meaning(stake: Stake) -> str:
    if stake.input in _COVERAGE:
        estimate, reason = _COVERAGE[stake.input]
        return f"Our assumption: {estimate}" if stake.basis else f"Not quantified: {reason}"
    if stake.site_id:
        return "Width of the 95% range that this site's own errors give; other rows count them too"
    return _RANGES[stake.basis] if stake.basis else "Not quantified: that needs the draws of `uncertainty`"


def _how(stake: Stake, summary: Mapping[str, Any]) -> str:
    has_list, has_series = summary["sites"]["listed"], summary["sites"].get("remainders")
    _, of_list, of_series = _INPUTS[stake.input]
    columns = joined([f"`{name}`" for name in stake.columns])
    if stake.is_given:
        return _OWN_RANGE
    if stake.input == "uncovered_waste" and not has_series:
        has_defaults = all(waste_defaults(row["country"]) for row in summary["totals"])
        return "a file `national_waste`" + (", or `--set national_waste=ipcc`" if has_defaults else "")
    if stake.input in ("yield", "decay"):
        return f"{columns}, in the model's `parameters`" if columns else of_list if has_list else of_series
    if stake.site_id or not has_series:
        return of_list
    if columns:
        of_series = f"`waste_t`; or {columns}, `basis` national"
    return f"in the series, {of_series}; at sites, {of_list}" if has_list and of_list != of_series else of_series


def described(stakes: Sequence[Stake], summary: Mapping[str, Any]) -> list[Improvement]:
    """Each row of a ranking with its words."""
    return [Improvement(stake, _what(stake, summary), _meaning(stake), _how(stake, summary)) for stake in stakes]


def short_list(improvements: Sequence[Improvement]) -> list[Improvement]:
    """The first few inputs that the user has not given yet."""
    return [each for each in improvements if not each.stake.is_given][:SHORT_LIST]


def where_to_improve(country: str | None, config: Config) -> str:
    """Where the columns of a starting point are."""
    if any(reading.layout == "inventory" for reading in config.readings.values()):
        return "Type these figures over the grey defaults in the workbook."
    if not config.bundled_series:
        return "The columns are those of the file `national_waste`."
    where = (
        f"`lfgpipe init DIR --country {country or 'ISO3'}` writes these columns to national_waste.csv, ready to edit."
    )
    return f"{where} {statistics_pointer(country)}".rstrip()
