"""The waste composition of sites and cells that give none, or only part of one."""

import numpy as np
import pandas as pd

from lfgpipe.columns import FRACTIONS
from lfgpipe.frame import FROM_CONFIG, Array, Settings, Sourced, ratio
from lfgpipe.ingest.problems import Problems
from lfgpipe.sites.filling import equals, fill, known, num
from lfgpipe.tables import Row, Tables, countries


def gives_any(rows: pd.DataFrame) -> Array:
    return np.logical_or.reduce([known(rows, name) for name in FRACTIONS])


def _default(country: str, settings: Settings, tables: Tables) -> Row:
    """The config's, else the IPCC's for the country, else for its part of the world."""
    for given in (settings["countries"].get(country, {}).get("defaults", {}), settings["defaults"]):
        if FRACTIONS[0] in given:
            return {**given, "source": FROM_CONFIG}
    by_area = {row["area"]: row for row in tables.rows("composition")}
    area = next(a for a in (country, countries().get(country, {}).get("subregion"), "World") if a in by_area)
    return by_area[area] | {"source": f"{by_area[area]['source']}: {area}"}


def _mexican_states(sites: pd.DataFrame, by_default: Array, tables: Tables) -> None:
    """For `mexico_v2`: the state's printed composition, else the mean of those printed for its region."""
    printed = {
        row["state"]: row["region"] for row in tables.rows("mexico_states") if tables.has("composition", row["state"])
    }
    for state in printed:
        fill(sites, "mexico_composition", Sourced(state, ""), by_default & equals(sites, "region", state))
    for region in sorted(set(printed.values())):
        states = ";".join(state for state, its_region in printed.items() if its_region == region)
        fill(sites, "mexico_composition", Sourced(states, ""), by_default & (num(sites, "mexico_region") == region))


def settle(rows: pd.DataFrame, settings: Settings, tables: Tables, problems: Problems) -> None:
    """An empty share is unknown: it takes the default, scaled down if the given shares leave less room."""
    own = gives_any(rows)
    gaps = own & ~np.logical_and.reduce([known(rows, name) for name in FRACTIONS])
    message = "Some shares of the composition are empty and were given the default. Write 0 where there is none."
    problems.add("warning", "partial_composition", rows[gaps], FRACTIONS[0], message)

    codes, names = pd.factorize(rows["country"])
    defaults = [_default(country, settings, tables) for country in names]
    worldly = np.array([row["source"].endswith(": World") for row in defaults])[codes] & ~own
    message = "With no country, the composition is a mean of the world's regions. Set `country`, or give one."
    problems.add("warning", "composition_assumed", rows[worldly], "country", message)
    shares = {name: np.array([row.get(name, 0.0) for row in defaults])[codes] for name in FRACTIONS}
    room = np.maximum(1 - sum(np.nan_to_num(num(rows, name)) for name in FRACTIONS), 0)
    wanted = sum(share * ~known(rows, name) for name, share in shares.items())
    scale = np.where(own, np.minimum(ratio(room, wanted), 1), 1)
    origin = pd.Categorical([row["source"] for row in defaults]).take(codes)
    for name in FRACTIONS:
        fill(rows, name, Sourced(shares.pop(name) * scale, origin))
    if "MEX" in names and not defaults[names.get_loc("MEX")]["source"].startswith(FROM_CONFIG):
        _mexican_states(rows, ~own & equals(rows, "country", "MEX"), tables)
