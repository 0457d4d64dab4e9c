"""Physical constants, and the units that an input column can be converted from."""

from lfgpipe.core.errors import suggestion
from lfgpipe.core.text.unit_words import BARE_TON, Unit, parse_unit

T_PER_SHORT_TON = 0.90718474
M_PER_FT = 0.3048
M3_PER_FT3 = M_PER_FT**3
MJ_PER_MMBTU = 1055.05585
HOURS_PER_YR = 8760
DAYS_PER_YR = 365
T_PER_YR_IN_KG_PER_H = HOURS_PER_YR / 1000
CH4_PER_CARBON = 16 / 12
CH4_G_PER_MOL = 16.04
CO2_G_PER_MOL = 44.01
# Cubic feet of gas are standard ones (60 °F), whatever the reference state of other volumes.
STANDARD_FT3_UNITS = ("cfm", "scfm", "mmscfd")
STANDARD_CH4_KG_PER_M3 = 0.6776

_MASS = {"t": 1, "kg": 1e-3, "kt": 1e3, "Mt": 1e6, "short_ton": T_PER_SHORT_TON, "m3": 1, "yd3": 27 * M3_PER_FT3}
_PERIODS = {"yr": 1, "month": 12, "week": DAYS_PER_YR / 7, "day": DAYS_PER_YR}

# dimension → unit → the factor to the native unit
UNITS: dict[str, dict[str, float]] = {
    "mass": _MASS,
    "yearly mass": _MASS | {f"{m}/{p}": f * n for m, f in _MASS.items() for p, n in _PERIODS.items()},
    "emission": {
        f"{mass}/{period}": _MASS[mass] * 1000 * count / HOURS_PER_YR
        for mass in ("kg", "t", "kt", "Mt", "short_ton")
        for period, count in {"h": HOURS_PER_YR, **_PERIODS}.items()
    },
    "length": {"m": 1, "ft": M_PER_FT},
    "rain": {"mm": 1, "cm": 10, "in": 25.4},
    "temperature": {"C": 1, "F": 5 / 9, "K": 1},
    "area": {"ha": 1, "m2": 1e-4, "acre": 0.40468564224},
    "volume": {"m3": 1, "yd3": 27 * M3_PER_FT3},
    "fraction": {"fraction": 1, "percent": 0.01},
    "flow": {
        "m3/h": 1,
        "m3/min": 60,
        "m3/day": 1 / 24,
        "m3/yr": 1 / HOURS_PER_YR,
        "cfm": 60 * M3_PER_FT3,
        "scfm": 60 * M3_PER_FT3,
        "mmscfd": 1e6 * M3_PER_FT3 / 24,
    },
}
_ZERO = {"F": 32.0, "K": 273.15}


def _checked_unit(dimension: str, unit: str) -> Unit:
    parsed = parse_unit(unit)
    if parsed and parsed.quantity == BARE_TON:
        raise ValueError(f"'{unit}' could be metric or short tons. Write t or short_ton.")
    if parsed and dimension == "rain":
        parsed = Unit(parsed.multiple, parsed.name.removesuffix("/yr"))
    if not parsed or parsed.name not in UNITS[dimension]:
        raise ValueError(f"'{unit}' is not a unit of {dimension}. {suggestion(unit, UNITS[dimension])}")
    return parsed


def is_standard_ft3(unit: str | None) -> bool:
    """Whether a flow is in standard cubic feet, however the unit is spelt."""
    parsed = parse_unit(unit) if unit else None
    return parsed is not None and parsed.name in STANDARD_FT3_UNITS


def conversion(dimension: str | None, unit: str, density_t_per_m3: float | None) -> tuple[float, float]:
    """(zero, factor) such that the value in the native unit is (value − zero) × factor.

    `dimension` is a key of `UNITS`. `density_t_per_m3` converts a volume of waste to a mass. Raises ValueError for a
    unit that is unknown, ambiguous or of another dimension.
    """
    if dimension is None:
        raise ValueError("this column takes no unit. Remove `unit`; a multiple is given as `factor`.")
    parsed = _checked_unit(dimension, unit)
    factor = parsed.multiple * UNITS[dimension][parsed.name]
    if dimension.endswith("mass") and parsed.quantity in ("m3", "yd3"):
        if density_t_per_m3 is None:
            raise ValueError(f"waste in {unit} needs a density. Add `density_t_per_m3`.")
        factor *= density_t_per_m3
    return _ZERO.get(parsed.name, 0.0) / parsed.multiple, factor
