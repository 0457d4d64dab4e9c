"""The meaning of the headers and codes in the statistics. A file may give a code, its label, or both in one cell."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeVar

from lfgpipe.core.text.country_names import NAMIBIA, country_of, is_total
from lfgpipe.core.text.names import plain

T = TypeVar("T")
LANDFILLED, GENERATED, TREATED = "landfilled", "generated", "treated"
_CODE_AND_LABEL = re.compile(r"([A-Za-z0-9_]+)(?::| - ).*|.*\[(\w+)\]")
_CODES_OR_LABELS = re.compile(r" ?\((L|Codes|Labels|Beschriftungen|Libellés)\)$")
_LANDFILL_OPERATIONS = "d1d7"  # of the EU's waste directive, which the label names in every language


class Unit(NamedTuple):
    tonnes: float
    is_per_head: bool = False


def _by_word(meanings: Mapping[T, str]) -> dict[str, T]:
    return {plain(word): meaning for meaning, words in meanings.items() for word in words.split("|")}


_DIMENSIONS = _by_word(
    {
        "area": "geo|Geopolitical entity (reporting)|Geopolitische Meldeeinheit|Entité géopolitique (déclarante)|"
        "COU|LOCATION|Country|REF_AREA|Reference area",
        "time": "time|TIME_PERIOD|Zeit|Temps|YEA|Year",
        "operation": "wst_oper|Waste management operations|Abfallbewirtschaftungsmaßnahmen|"
        "Opérations de gestion des déchets",
        "variable": "VAR|Variable|MEASURE",
        "unit": "unit|Unit Code|UNIT_MEASURE|Unit of measure|Maßeinheit|Unité de mesure",
        "power": "PowerCode Code|PowerCode|UNIT_MULT|Unit multiplier",
        "value": "Value|values|OBS_VALUE|Observation value",
        "frequency": "freq|Time frequency|Zeitliche Frequenz|Fréquence (relative au temps)",
        # Only Eurostat's tables of other waste have these.
        "kind of waste": "waste|Waste categories|hazard|Hazard class|nace_r2",
    }
)
_MEASURES = _by_word(
    {
        LANDFILLED: "DSP_L_OTH|DSP_L|LANDFILL",
        GENERATED: "GEN|Waste generated|Erzeugter Abfall|Déchets générés|Déchets produits|"
        "MUNICIPAL|Municipal waste generated|Total waste generated|MW_CAP|Municipal waste generated per capita",
        TREATED: "TRT|Waste treatment|Abfallbehandlung|Traitement des déchets|TREATMENT|Municipal waste treated",
    }
)
_UNITS = _by_word(
    {
        Unit(1): "T|Tonne|Tonnes",
        Unit(1000): "THS_T|Thousand tonnes|Thousands of tonnes|Tausend Tonnen|Milliers de tonnes",
        Unit(0.001, is_per_head=True): "KG_HAB|KG_PS|Kilograms per capita|Kilogrammes per capita|"
        "Kilograms per person|Kilogrammes per person|Kilogramm pro Kopf|Kilogrammes par tête|Kilogrammes par habitant",
    }
)
_MULTIPLES = _by_word({1.0: "0|Units", 1e3: "3|Thousands", 1e6: "6|Millions"})


@lru_cache(maxsize=1 << 12)
def _spellings(cell: str) -> tuple[str, ...]:
    """The cell, and the code in a cell such as 'PL:Poland' or 'Poland [PL]'."""
    both = _CODE_AND_LABEL.fullmatch(cell)
    return (cell, both[1] or both[2]) if both else (cell,)


def _first_known(cells: Iterable[str], meanings: Mapping[str, T]) -> T | None:
    words = (plain(spelling) for cell in cells for spelling in _spellings(cell))
    return next((meanings[word] for word in words if word in meanings), None)


@lru_cache(maxsize=1 << 12)
def dimensions_of(header: str) -> tuple[str, ...]:
    r"""The dimension that a header names. A corner cell such as 'geo\time' names the rows', then the columns'."""
    parts = (_first_known([_CODES_OR_LABELS.sub("", part)], _DIMENSIONS) for part in re.split(r"[\\/]", header))
    found = tuple(part or "" for part in parts)
    return found if all(found) else ()


@lru_cache(maxsize=1 << 12)
def measure_of(cells: tuple[str, ...]) -> str | None:
    """`LANDFILLED`, `GENERATED` or `TREATED`; None for any other operation."""
    return LANDFILLED if any(_LANDFILL_OPERATIONS in plain(cell) for cell in cells) else _first_known(cells, _MEASURES)


def unit_of(cells: Iterable[str]) -> Unit | None:
    """None for a unit that is not a mass, such as a percentage."""
    return _first_known(cells, _UNITS)


def is_german(unit_cells: Iterable[str]) -> bool:
    return any(plain(word) in plain(cell) for cell in unit_cells for word in ("Tausend Tonnen", "Kilogramm pro Kopf"))


def multiple_of(cells: Iterable[str]) -> float | None:
    """The factor that the OECD states beside its unit."""
    return _first_known((cell.removesuffix(".0") for cell in cells), _MULTIPLES)


def year_in(cells: Iterable[str]) -> int | None:
    years = (re.match(r"X?((?:19|20)\d\d)(?:$|\.0$|[: ]|-01-01)", cell) for cell in cells)
    return next((int(year[1]) for year in years if year), None)


def country_in(cells: Iterable[str]) -> str | None:
    spellings = (spelling for cell in cells for spelling in _spellings(cell))
    return next(filter(None, (NAMIBIA.get(spelling) or country_of(spelling) for spelling in spellings)), None)


def names_a_total(cells: Iterable[str]) -> bool:
    return any(is_total(spelling) for cell in cells for spelling in _spellings(cell))
