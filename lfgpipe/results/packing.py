"""How the database stores `site_years`, its one large table, in a third of the space and without loss.

Most of its columns follow from the others to the last bit in nearly every row. Such a column is stored only in the
rows where its formula gives another value, and the view `site_years` fills in the rest. The formulas therefore decide
the size of the file, and never a value.
"""

from lfgpipe.core.schemas import PROJECTED

_SCHEMA = "lfgpipe_internal"  # which SHOW TABLES leaves out
NAME = "packed_site_years"
TABLE = f"{_SCHEMA}.{NAME}"
MEANING = "The storage behind `site_years`. Query that view instead"

_COLUMNS = PROJECTED["site_years"].names
# Stored as enums, which load faster than text
_KEYS = ("scenario", "site_id", "model")
# A longer enum costs more memory than a job has: about 1.4 GB for a million labels.
MOST_SITES_IN_ENUM = 100_000
_UNCOLLECTED = "(ch4_generated_t - ch4_recovered_t)"
# Stored beside the columns. Rounded, they are constant over a site's years and take next to no space.
_SHARES = {
    "destroyed_share": "ch4_destroyed_t / nullif(ch4_recovered_t, 0)",
    "oxidised_share": f"ch4_oxidised_t / nullif({_UNCOLLECTED}, 0)",
}


def _formulas(gwp: float) -> dict[str, str]:
    """Column → SQL for its usual value, with the operations in the order of `gas.solve`."""
    return {
        "ch4_destroyed_t": "ch4_recovered_t * destroyed_share",
        "ch4_oxidised_t": f"{_UNCOLLECTED} * oxidised_share",
        "ch4_emitted_t": f"({_UNCOLLECTED} - ch4_oxidised_t) + (ch4_recovered_t - ch4_destroyed_t)",
        "co2e_t": f"ch4_emitted_t * '{float(gwp)!r}'::DOUBLE",
        "ch4_modelled_t": "ch4_generated_t",
    }


def pack(source: str, gwp: float, sites: int) -> str:
    """The statements that store the rows of `source`, a table expression with the columns of `site_years`.

    In a column `…_exception`, null means that the formula holds. NaN, which no result holds, stands for null.
    """
    coded = [key for key in _KEYS if key != "site_id" or sites <= MOST_SITES_IN_ENUM]
    # The empty label is never used. Without it a run may have an enum of no labels, which DuckDB 1.0 cannot read.
    enums = [
        f"CREATE TYPE {_SCHEMA}.{key} AS ENUM (SELECT DISTINCT {key} FROM {source} UNION SELECT '' ORDER BY 1)"
        for key in coded
    ]
    formulas = _formulas(gwp)
    shares = [f"coalesce(floor({ratio} * 1e6 + 0.5) / 1e6, 0) AS {name}" for name, ratio in _SHARES.items()]
    keys = [f"{key}::{_SCHEMA}.{key} AS {key}" for key in coded]
    plain = [name for name in _COLUMNS if name not in (*coded, *formulas)]
    exceptions = [
        f"CASE WHEN {name} IS DISTINCT FROM {formula} THEN coalesce({name}, 'NaN') END AS {name}_exception"
        for name, formula in formulas.items()
    ]
    stored = ", ".join([*keys, *plain, *_SHARES, *exceptions])
    table = f"CREATE TABLE {TABLE} AS SELECT {stored} FROM (SELECT *, {', '.join(shares)} FROM {source})"
    return ";".join([f"CREATE SCHEMA {_SCHEMA}", *enums, table])


def unpack(gwp: float) -> str:
    """The statement that creates the view `site_years`."""
    rows = TABLE
    # A subquery for each column, because a formula may use the columns before it.
    for name, formula in _formulas(gwp).items():
        stored = f"{name}_exception"
        value = f"CASE WHEN {stored} IS NULL THEN {formula} WHEN NOT isnan({stored}) THEN {stored} END"
        rows = f"(SELECT *, {value} AS {name} FROM {rows})"
    columns = [f"{name}::VARCHAR AS {name}" if name in _KEYS else name for name in _COLUMNS]
    return f"CREATE VIEW site_years AS SELECT {', '.join(columns)} FROM {rows}"
