"""Parsing numbers with either decimal mark. The file's own cells decide which mark it uses."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import matches

_GROUP_SPACES = "[ '’\u00a0\u202f\u2009]"
# Full-width and Arabic signs. The Arabic separator of thousands is never a decimal mark, so it becomes a space.
_SIGNS = "．，％－＋／：\u3000٫٬٪−"
_USUAL_SIGNS = str.maketrans(_SIGNS, ".,%-+/: . %-")
_UNUSUAL = rf"[{_SIGNS}]|[^\P{{Nd}}0-9]"
# Eurostat writes its flags after a figure, in this order: break, definition differs, estimated, forecast, imputed,
# provisional, revised, its own estimate, unreliable. Others, such as the m of "5 m", could be a unit or a multiple.
_FLAGS = "b?d?e?f?i?p?r?s?u?"
_FLAGGED = rf"(\d)[ \x{{a0}}]+(?:{_FLAGS}|\({_FLAGS}\))$|(\d)\({_FLAGS}\)$|^(0) n$"
_NOT_AVAILABLE = r"^: *(\(?[a-z]{1,3}\)?)? *([@|]?[CN])?$"
_DEGREES = re.compile(
    r"""(?P<before>[NSEWO])?\s*(?P<sign>[-+])?(?P<d>\d{1,3}(?:[.,]\d+)?)\s*(?:[°º˚d:]\s*|\s+|(?=[NSEWO]$)|$)
        (?:(?P<m>\d{1,2}(?:[.,]\d+)?)\s*(?:['′’´:m]\s*|\s+|(?=[NSEWO]?$)))?
        (?:(?P<s>\d{1,2}(?:[.,]\d+)?)\s*(?:"|″|”|''|′′|’’)?\s*)?(?P<after>[NSEWO])?""",
    re.VERBOSE,
)


@dataclass
class Interpretations:
    """Each cell parsed with a decimal point and with a decimal comma; NaN where parsing fails."""

    point: Array
    comma: Array
    percent: Array

    def evidence(self) -> set[str]:
        """The decimal marks that some cell can only be read with."""
        point, comma = ~np.isnan(self.point), ~np.isnan(self.comma)
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}

    def in_doubt(self) -> Array:
        """Which cells parse to two different numbers."""
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)


def _read(cells: pa.Array, mark: str, group: str) -> Array:
    """The numbers that are written with this decimal mark and this thousands separator; NaN for other cells."""
    m, g = re.escape(mark), re.escape(group)
    whole = rf"(\d+|[1-9]\d{{0,2}}({g}\d{{3}})+|[1-9]\d?({g}\d\d)+{g}\d{{3}})"
    fits = matches(cells, rf"^[+-]?({whole}({m}\d*)?|{m}\d+)([eE][+-]?\d+)?$")
    digits = pc.replace_substring(cells if fits.all() else cells.filter(pa.array(fits)), group, "")
    out = np.full(len(cells), np.nan)
    out[fits] = (digits if mark == "." else pc.replace_substring(digits, mark, ".")).cast(pa.float64()).to_numpy()
    return np.where(np.isfinite(out), out, np.nan)


def usual_digits(text: str) -> str:
    """The text with the digits of any script as 0 to 9, and with ASCII signs."""
    return re.sub(r"[^\D0-9]", lambda digit: str(int(digit[0])), text.translate(_USUAL_SIGNS))


def with_usual_digits(cells: pa.Array) -> pa.Array:
    """As `usual_digits`, for a column."""
    if pc.all(pc.string_is_ascii(cells)).as_py() or not (unusual := matches(cells, _UNUSUAL)).any():
        return cells
    texts = [usual_digits(text) for text in cells.filter(pa.array(unusual)).to_pylist()]
    return pc.replace_with_mask(cells, pa.array(unusual), pa.array(texts, cells.type))


def is_not_available(cells: pa.Array) -> Array:
    """Which cells hold the statistical offices' colon, with or without flags."""
    return matches(cells, _NOT_AVAILABLE)


def is_flagged(cells: pa.Array) -> Array:
    """Which cells end in statistical flags, such as '5331 e'."""
    return matches(cells, _FLAGGED)


def _without_decoration(cells: pa.Array) -> tuple[pa.Array, Array]:
    """The cells with plain digits and signs and no spaces between thousands, and which of them ended in %."""
    cells = with_usual_digits(cells)
    percent = matches(cells, "%$")
    cells = pc.utf8_trim_whitespace(pc.replace_substring_regex(cells, "%$", "", max_replacements=1))
    cells = pc.replace_substring_regex(cells, "^'", "", max_replacements=1)
    spaced = matches(cells, rf"^[+-]?\d{{1,3}}({_GROUP_SPACES}\d{{3}})+([.,]\d+)?$")
    return pc.if_else(pa.array(spaced), pc.replace_substring_regex(cells, _GROUP_SPACES, ""), cells), percent


def both_ways(cells: pa.Array, typed: Array | None, with_flags: bool = True) -> Interpretations:
    """Read text with either decimal mark. `typed` marks the cells stored as numbers, which have a point.

    Statistical flags after a number are ignored, unless `with_flags` is false.
    """
    percent = np.zeros(len(cells), dtype=bool)
    if matches(cells, "[^0-9.,eE+-]").any():
        cells = pc.replace_substring_regex(cells, _FLAGGED, r"\1\2\3") if with_flags else cells
        cells, percent = _without_decoration(cells)
    point = _read(cells, ".", ",")
    if typed is not None and typed.all():
        return Interpretations(point, point.copy(), percent)
    comma = _read(cells, ",", ".")
    return Interpretations(point, comma if typed is None else np.where(typed, point, comma), percent)


def degrees(text: str, hemispheres: str) -> float:
    """Parse an angle such as 19°25'42"N, or return NaN. `hemispheres` starts with the positive one."""
    match = _DEGREES.fullmatch(usual_digits(text))
    if not match or (match["before"] and match["after"]):
        return np.nan
    whole, minutes, seconds = (float((match[part] or "0").replace(",", ".")) for part in "dms")
    side = match["before"] or match["after"]
    # O is west in Spanish and French but east in German, so it is refused.
    if minutes >= 60 or seconds >= 60 or (side and side not in hemispheres):
        return np.nan
    if match["sign"] == "-" and side == hemispheres[0]:
        return np.nan
    negative = match["sign"] == "-" or side == hemispheres[1]
    return (whole + minutes / 60 + seconds / 3600) * (-1 if negative else 1)
