"""The waste composition as one model sees it: some models have default compositions of their own."""

from collections.abc import Mapping

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, Sourced, ratio
from lfgpipe.core.columns import COMPONENTS
from lfgpipe.core.origins import NOT_GIVEN
from lfgpipe.core.parameter_tables import ParameterTables, origin_of

# A set of default compositions → the column that names, for each site, the rows of the `composition` table that
# replace the usual default. It is empty where nothing is left to a default.
AREA_COLUMNS = {"2006": "composition_2006", "mexico": "mexico_composition"}
AREA_SEPARATOR = ";"


def _or_zero(share: Array) -> Array:
    return np.where(np.isnan(share), 0.0, share)


def scaled_to_fit(given: Mapping[str, Array], default: Mapping[str, Array]) -> dict[str, Array]:
    """The default shares, scaled down where the given ones (NaN if not given) leave too little room for them."""
    gives_any = np.logical_or.reduce([~np.isnan(share) for share in given.values()])
    room = np.maximum(1 - sum(_or_zero(share) for share in given.values()), 0)
    wanted = sum(default[name] * np.isnan(share) for name, share in given.items())
    scale = np.where(gives_any, np.minimum(ratio(room, wanted), 1), 1)
    return {name: share * scale for name, share in default.items()}


def _rows_named(areas: Array, tables: ParameterTables) -> tuple[dict[str, Array], Array]:
    """For each site, the mean shares of the rows that it names, and their source."""
    means = {component: np.zeros(len(areas)) for component in COMPONENTS}
    origin = np.full(len(areas), NOT_GIVEN, dtype=object)
    for text in set(areas) - {""}:
        names, sites = text.split(AREA_SEPARATOR), areas == text
        rows = [row for row in tables.rows("composition") if row["area"] in names]
        origin[sites] = origin_of(rows[0]).detailed(f": {' and '.join(names)}")
        for component in COMPONENTS:
            means[component][sites] = np.mean([row.get(f"{component}_fraction", 0) for row in rows])
    return means, origin


def shares(sites: Frame, tables: ParameterTables, defaults: str) -> dict[str, Sourced]:
    """Component → its share. `defaults` is a key of AREA_COLUMNS, or anything else for the usual ones."""
    usual = {component: sites.sourced(f"{component}_fraction") for component in COMPONENTS}
    usual = {component: Sourced(_or_zero(share), origin) for component, (share, origin) in usual.items()}
    if AREA_COLUMNS.get(defaults, "") not in sites:
        return usual
    areas = sites.text(AREA_COLUMNS[defaults])
    own = {component: np.where(share.is_own(), share.value, np.nan) for component, share in usual.items()}
    means, origin = _rows_named(areas, tables)
    fitted = scaled_to_fit(own, means)
    return {c: Sourced(fitted[c], origin).where((areas != "") & np.isnan(own[c]), usual[c]) for c in COMPONENTS}
