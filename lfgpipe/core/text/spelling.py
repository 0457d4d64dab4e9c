"""Ids that differ only in case, spacing or accents."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import to_arrow

# Spaces of any width, and the accents of Latin, Greek and Cyrillic letters
_IGNORED = r"[\s\p{Z}\x{200b}\x{300}-\x{36f}]+"


def first_alike(ids: pd.Series) -> Array:
    """For each of the distinct ids, the position of the first id with an equivalent spelling."""
    given = to_arrow(ids)
    if len(given) < 2:
        return np.arange(len(given))
    if pc.all(pc.string_is_ascii(given)).as_py():
        loose = pc.replace_substring(pc.ascii_lower(given), " ", "")
    else:
        loose = pc.replace_substring_regex(pc.utf8_normalize(pc.utf8_lower(given), "NFKD"), _IGNORED, "")
        loose = pc.replace_substring(loose, "ı", "i")
    return np.arange(len(given)) if loose.equals(given) else pc.index_in(loose, loose).to_numpy()
