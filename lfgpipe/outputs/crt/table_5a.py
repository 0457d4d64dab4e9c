"""The figures and notation keys of the UNFCCC's common reporting table 5.A, for the headline model.

NO is not occurring, NA not applicable, NE not estimated, and IE included elsewhere. Arrays have an element for each
country and year.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.columns import CATEGORIES, DUMPS
from lfgpipe.outputs.crt.notation_keys import Zeros
from lfgpipe.outputs.wording.evidence_words import carried_recovery
from lfgpipe.results.facts import Facts
from lfgpipe.results.reading import Results

_SEMI_AEROBIC = ("semi_aerobic", "semi_aerobic_poor")
_AERATED = ("active_aeration", "active_aeration_poor")
_MANAGED = ("managed", *_SEMI_AEROBIC, *_AERATED)
# code → its title and its site types
ROWS = {
    "5.A": ("Solid waste disposal", (*_MANAGED, *DUMPS, "unknown")),
    "5.A.1": ("Managed waste disposal sites", _MANAGED),
    "5.A.1.a": ("Anaerobic", ("managed",)),
    "5.A.1.b": ("Semi-aerobic", _SEMI_AEROBIC),
    "5.A.1.c": ("Active aeration", _AERATED),
    "5.A.2": ("Unmanaged waste disposal sites", DUMPS),
    "5.A.3": ("Uncategorised waste disposal sites", ("unknown",)),
}
PARTS = {"5.A.1": ("5.A.1.a", "5.A.1.b", "5.A.1.c"), "5.A": ("5.A.1", "5.A.2", "5.A.3")}
COLUMNS = (
    "waste_kt",
    "mcf",
    "docf",
    "ch4_emitted_kt",
    "ch4_flared_kt",
    "ch4_for_energy_kt",
    "memo_carbon_stored_kt",
    "memo_carbon_stored_to_date_kt",
)
_NOTES = {
    "NO": "The national series gives these sites no waste.",
    "IE": "Any such sites are among those of unknown type, in 5.A.3.",
    "NE": "The inputs hold no such site, and do not say that there is none.",
}
_ACTIVITY = """
SELECT country, year::BIGINT AS year, category, waste_t, carbon_t, stored_carbon_t, stored_to_date_t, ch4_emitted_t,
    ch4_flared_t, ch4_for_energy_t, ch4_use_unknown_t,
    CASE WHEN waste_t > 0 THEN mcf * waste_t ELSE 0 END AS mcf_waste_t,
    CASE WHEN carbon_t = 0 THEN 0 ELSE docf * carbon_t END AS decomposing_t
FROM category_activity a JOIN category_totals USING (country, category, year)
WHERE scenario = 'baseline' AND model = $headline AND year <= $year
    AND NOT EXISTS (FROM projected_series p WHERE p.country = a.country AND a.year > last_inventory_year)
ORDER BY country, year, category
"""
_RECOVERED = ("ch4_flared_t", "ch4_for_energy_t", "ch4_use_unknown_t")
_RESIDUE_T = 1e-6  # less is left by rounding, and must not take the place of a notation key
Cells = dict[str, Array]  # column → figures and keys, as objects


def _or_key(values: Array, is_figure: Array, key: Array | str) -> Array:
    return np.where(is_figure, values.astype(object), np.asarray(key, dtype=object))


@dataclass
class _Sums:
    """The tonnes of some site types. NaN is a quantity that the model does not have."""

    tonnes: dict[str, Array]
    countries: Array

    @classmethod
    def of(cls, activity: pd.DataFrame, position: Array, index: pd.MultiIndex, site_types: tuple[str, ...]) -> "_Sums":
        in_row = activity["category"].isin([CATEGORIES[name] for name in site_types]).to_numpy()
        tonnes = {
            name: np.bincount(position[in_row], activity[name].to_numpy(float)[in_row], len(index)).astype(float)
            for name in activity
            if name.endswith("_t")
        }
        return cls(tonnes, np.asarray(index.codes[0]))

    @property
    def recovered_t(self) -> Array:
        return np.asarray(np.sum([self.tonnes[name] for name in _RECOVERED], axis=0))

    @property
    def is_active(self) -> Array:
        """Whether the sites take waste or give gas."""
        return np.asarray(self.tonnes["waste_t"] + self.tonnes["ch4_emitted_t"] + self.recovered_t > 0)

    def _to_date(self, name: str) -> Array:
        return pd.Series(self.tonnes[name]).groupby(self.countries).cumsum(skipna=False).to_numpy()

    def mcf(self) -> Array:
        """The MCF of the year's waste or, in a year without waste, of the waste in place."""
        of_old_waste = ratio(self._to_date("mcf_waste_t"), self._to_date("waste_t"), np.nan)
        waste_t = self.tonnes["waste_t"]
        return np.where(waste_t > 0, ratio(self.tonnes["mcf_waste_t"], waste_t, np.nan), of_old_waste)


def _figures(sums: _Sums, no_flaring: Array, no_use: Array) -> Cells:
    """The cells of a row that has waste or gas. Gas of unknown use counts as flared."""
    kt = {name: tonnes / 1000 for name, tonnes in sums.tonnes.items()}
    has_waste, unknown_kt = kt["waste_t"] > 0, kt["ch4_use_unknown_t"]
    flared_kt, energy_kt = kt["ch4_flared_t"] + unknown_kt, kt["ch4_for_energy_t"]
    mcf, docf = sums.mcf(), ratio(kt["decomposing_t"], kt["carbon_t"], np.nan)
    stored_kt, to_date_kt = kt["stored_carbon_t"], kt["stored_to_date_t"]
    values = (
        _or_key(kt["waste_t"], has_waste, "NA"),
        _or_key(mcf, ~np.isnan(mcf), "NA"),
        _or_key(docf, ~np.isnan(docf), "NA"),
        kt["ch4_emitted_t"].astype(object),
        _or_key(flared_kt, flared_kt > 0, np.where(no_flaring, "NO", "NE")),
        _or_key(energy_kt, energy_kt > 0, np.select([unknown_kt > 0, no_use], ["IE", "NO"], "NE")),
        _or_key(stored_kt, has_waste & ~np.isnan(stored_kt), np.where(has_waste, "NE", "NA")),
        _or_key(to_date_kt, ~np.isnan(to_date_kt), "NE"),
    )
    note = np.full(len(mcf), "", dtype=object)
    note[unknown_kt > 0] = [f"Flared includes {x:.4g} kt whose use is not known." for x in unknown_kt[unknown_kt > 0]]
    return dict(zip(COLUMNS, values, strict=True)) | {"note": note}


def _rows(sums: dict[str, _Sums], zeros: Zeros) -> dict[str, Cells]:
    """Code → its cells. A row that is a sum is NO only where all its parts are."""
    rows: dict[str, Cells] = {}
    for code in (*(code for code in ROWS if code not in PARTS), *PARTS):
        site_types, own = ROWS[code][1], sums[code]
        if code in PARTS:
            parts = [rows[part] for part in PARTS[code]]
            is_absent = np.all([part["waste_kt"] == "NO" for part in parts], axis=0)
            no_flaring, no_use = (
                np.all([(part[name] == "NO") | (part["waste_kt"] == "IE") for part in parts], axis=0)
                for name in ("ch4_flared_kt", "ch4_for_energy_kt")
            )
        else:
            is_absent = zeros.no_waste(site_types)
            no_flaring, no_use = (zeros.no_recovery(site_types, name, own.recovered_t > 0) for name in _RECOVERED[:2])
        cases = [is_absent, sums["5.A.3"].is_active]
        key = np.select(cases, ["NO", "IE"], "NE").astype(object)
        note = np.array(list(_NOTES.values()), dtype=object)[np.select(cases, [0, 1], 2)]
        is_active = own.is_active
        rows[code] = {
            name: np.where(is_active, cells, note if name == "note" else key)
            for name, cells in _figures(own, no_flaring, no_use).items()
        }
    return rows


def _note_carried_recovery(rows: dict[str, Cells], sums: dict[str, _Sums], index: pd.MultiIndex, facts: Facts) -> None:
    """Add a note to each row with recovery, in the years after the series' last record of it."""
    by_year = {year: facts.recovery_carried(year) for year in index.unique("year")}
    recovers = {code: own.recovered_t > 0 for code, own in sums.items()}
    for at, (country, year) in enumerate(index):
        if carried := [each for each in by_year[year] if each.country == country]:
            for notes in (cells["note"] for code, cells in rows.items() if recovers[code][at]):
                notes[at] = f"{notes[at]} {carried_recovery(carried)}".lstrip()


def table(results: Results) -> pd.DataFrame:
    """The rows of `ROWS` for each country and each year up to the report year that no projected row bears on.

    Masses are in kilotonnes.
    """
    activity = results.query(_ACTIVITY)
    recovered_t = activity[list(_RECOVERED)]
    activity[list(_RECOVERED)] = recovered_t.mask(recovered_t.abs() < _RESIDUE_T, 0)
    is_first = ~activity.duplicated(["country", "year"]).to_numpy()
    index = pd.MultiIndex.from_frame(activity.loc[is_first, ["country", "year"]])
    position = is_first.cumsum() - 1
    sums = {code: _Sums.of(activity, position, index, site_types) for code, (_, site_types) in ROWS.items()}
    rows = _rows(sums, Zeros(results, index))
    _note_carried_recovery(rows, sums, index, results.facts)
    keys = {
        "country": index.get_level_values("country").repeat(len(ROWS)),
        "year": index.get_level_values("year").repeat(len(ROWS)),
        "model": results.headline,
        "code": list(ROWS) * len(index),
        "category": [title for title, _ in ROWS.values()] * len(index),
    }
    cells = {name: np.column_stack([rows[code][name] for code in ROWS]).ravel() for name in (*COLUMNS, "note")}
    return pd.DataFrame(keys | cells)
