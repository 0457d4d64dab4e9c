"""Checks of the values that a config gives for input columns and model parameters."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, field_validator

from lfgpipe.core.columns import COVERS, FRACTIONS, ROUNDING, Column
from lfgpipe.core.errors import nearest, shortened, suggestion
from lfgpipe.core.parameter_tables import countries
from lfgpipe.core.text.country_names import country_of
from lfgpipe.core.text.names import plain

# The sizes that a figure other than 0 may have. No real figure comes near them, and a product or a quotient of
# several such figures is still far from overflowing. A residue of rounding, such as 1e-17, passes.
SMALLEST, LARGEST = 1e-20, 1e12


def size_fault(number: float) -> str | None:
    """The error message for a number that is too large or too close to 0; otherwise None."""
    if number == 0 or SMALLEST <= abs(number) <= LARGEST:
        return None
    return f"A figure other than 0 must be between {SMALLEST:g} and {LARGEST:g} in size. Check the exponent."


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*")
    @classmethod
    def _size(cls, value: Any) -> Any:
        if isinstance(value, float) and (fault := size_fault(value)):
            raise ValueError(f"cannot be {value!r}. {fault}")
        return value


def _country_hint(text: str) -> str:
    by_name = {plain(row[key]): code for code, row in countries().items() for key in ("name", "iso2")}
    code = country_of(text) or by_name.get(nearest(plain(text), by_name, cutoff=0.75) or "")
    return f"For {countries()[code]['name']}, write {code}." if code else "Write one such as USA or MEX."


def country_code(code: str) -> str:
    """The code in capitals. Raises ValueError unless it is an ISO 3166 alpha-3 code."""
    if code.upper() not in countries():
        raise ValueError(f"'{code}' is not a three-letter country code (ISO 3166). {_country_hint(code)}")
    return code.upper()


def checked(column: Column, value: Any) -> float | str:
    """A config value, converted to the column's type. Raises ValueError if the column does not allow it."""
    if column.kind == "flag":
        word = str(value).lower()
        if word in ("true", "yes", "1", "1.0", "false", "no", "0", "0.0"):
            return float(word in ("true", "yes", "1", "1.0"))
    elif column.is_text:
        if isinstance(value, str | int) and (not column.choices or str(value) in column.choices):
            return str(value)
    elif not isinstance(value, bool):
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        whole_enough = column.kind == "number" or number.is_integer()
        if math.isfinite(number) and column.low <= number <= column.high and whole_enough:
            if fault := size_fault(number):
                raise ValueError(f"{column.name} cannot be {number!r}. {fault}")
            return number
    raise ValueError(f"{column.name} cannot be {shortened(repr(value))}. Give {column.allowed}.")


def checked_values(values: Mapping[str, Any], known: Mapping[str, Column], what: str) -> dict[str, float | str]:
    """Apply `checked` to each value. Raises one ValueError with every fault."""
    out: dict[str, Any] = {}
    faults = []
    for name, value in values.items():
        if name not in known:
            faults.append(f"'{name}' is not {what}. {suggestion(name, known)}")
            continue
        try:
            out[name] = checked(known[name], value)
        except ValueError as fault:
            faults.append(str(fault))
    for group, title in ((FRACTIONS, "waste composition"), (COVERS, "covers")):
        if (total := sum(out.get(name, 0) for name in group)) > 1 + ROUNDING:
            faults.append(f"the shares of the {title} add up to {total:.0%}. They may not exceed 100%.")
    if faults:
        raise ValueError(" ".join(faults))
    # A composition is complete: components that it omits are 0.
    return dict.fromkeys(FRACTIONS, 0.0) | out if out.keys() & FRACTIONS else out
