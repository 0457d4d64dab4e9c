"""Numbers written with either decimal mark. A file's own cells must tell which it uses."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfgpipe.base.frame import Array

_GROUP_SPACES = "[ '’\u00a0\u202f\u2009]"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，％－", "0123456789.,%-")
_DEGREES = re.compile(
    r"""(?P<before>[NSEWO])?\s*(?P<sign>[-+])?(?P<d>\d{1,3}(?:[.,]\d+)?)\s*(?:[°º˚d:]\s*|\s+|(?=[NSEWO]$)|$)
        (?:(?P<m>\d{1,2}(?:[.,]\d+)?)\s*(?:['′’´:m]\s*|\s+|(?=[NSEWO]?$)))?
        (?:(?P<s>\d{1,2}(?:[.,]\d+)?)\s*(?:"|″|”|''|′′|’’)?\s*)?(?P<after>[NSEWO])?""",
    re.VERBOSE,
)


@dataclass
class Interpretations:
    """Each cell read both ways; NaN where it is no number that way."""

    point: Array
    comma: Array
    percent: Array

    def evidence(self) -> set[str]:
        """The decimal marks that some cell can only be read with."""
        point, comma = ~np.isnan(self.point), ~np.isnan(self.comma)
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}

    def in_doubt(self) -> Array:
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)


def _read(cells: pd.Series, mark: str, group: str) -> Array:
    m, g = re.escape(mark), re.escape(group)
    whole = rf"(\d+|[1-9]\d{{0,2}}({g}\d{{3}})+|[1-9]\d?({g}\d\d)+{g}\d{{3}})"
    # Spelt out, because \d also matches the digits of other scripts.
    pattern = rf"[+-]?({whole}({m}\d*)?|{m}\d+)([eE][+-]?\d+)?".replace(r"\d", "[0-9]")
    fits = cells.str.fullmatch(pattern, na=False).to_numpy()
    out = np.full(len(cells), np.nan)
    digits = cells[fits].str.replace(group, "", regex=False).str.replace(mark, ".", regex=False)
    out[fits] = digits.astype("float64[pyarrow]").to_numpy(dtype=float)
    return np.where(np.isfinite(out), out, np.nan)


def both_ways(cells: pd.Series, typed: Array | None) -> Interpretations:
    percent = np.zeros(len(cells), dtype=bool)
    if cells.str.contains(r"[^0-9.,eE+-]", na=False).any():
        cells = cells.str.translate(_FULL_WIDTH)
        percent = cells.str.endswith("%", na=False).to_numpy()
        cells = cells.str.removesuffix("%").str.strip().str.removeprefix("'").str.replace("−", "-", regex=False)
        spaced = cells.str.fullmatch(rf"[+-]?\d{{1,3}}({_GROUP_SPACES}\d{{3}})+([.,]\d+)?", na=False)
        cells = cells.mask(spaced, cells.str.replace(_GROUP_SPACES, "", regex=True))
    point, comma = _read(cells, ".", ","), _read(cells, ",", ".")
    if typed is not None:
        comma = np.where(typed, point, comma)
    return Interpretations(point, comma, percent)


def degrees(text: str, hemispheres: str) -> float:
    """An angle such as 19°25'42"N; NaN if it is none. `hemispheres` starts with the positive one."""
    match = _DEGREES.fullmatch(text.replace("−", "-"))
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
