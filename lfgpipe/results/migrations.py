"""Reading the tables of an older result format as the present one. The folder itself is never changed."""

import pyarrow as pa

from lfgpipe.core import schemas
from lfgpipe.core.origins import OriginKind

# Up to format 3, only the first words of an origin told its kind. These patterns are tried in order.
_OLD_ORIGINS = {
    "site( \\(|$)": OriginKind.SITE,
    "(waste|gas) table": OriginKind.TABLE,
    "national series": OriginKind.SERIES,
    "config": OriginKind.CONFIG,
    "derived: the reading": OriginKind.METER,
    "reported emissions": OriginKind.REPORT,
    "derived:|no collection|no flow": OriginKind.DERIVED,
    "derived or": OriginKind.SITE,
    "assumption": OriginKind.ASSUMED,
    "": OriginKind.DEFAULT,
}
_IS_READING = "origin = 'gas table' AND name != 'collection_efficiency'"


def _kind_of(column: str) -> str:
    cases = (f"WHEN regexp_matches({column}, '^({start})') THEN '{kind}'" for start, kind in _OLD_ORIGINS.items())
    return f"CASE {' '.join(cases)} END"


# format version → the columns that the next one added, as table → column → SQL for its value in an old row
_ADDED_AFTER: dict[int, dict[str, dict[str, str]]] = {
    1: {
        "gas_years": {
            "running_fraction": "CASE WHEN ch4_recovered_t IS NOT NULL THEN 1::DOUBLE END",
            "baseline_ch4_t": "NULL::DOUBLE",
        },
        "sites": dict.fromkeys(schemas.SITE_SPREADS, "NULL::INTEGER"),
        "parameters": {"text": "NULL::VARCHAR"},
    },
    2: {
        "sites": {
            "stream": "NULL::VARCHAR",
            "sludge_fraction": "NULL::DOUBLE",
            "industrial_fraction": "NULL::DOUBLE",
            "has_collection_origin": "'derived or from the list: not recorded'",
        }
    },
    3: {
        "national_series": {"is_submitted": "NULL::BOOLEAN", "source": "NULL::VARCHAR"},
        "sites": {
            f"{name}_origin_kind": _kind_of(f"{name}_origin") for name in (*schemas.SITE_ORIGINS, "has_collection")
        },
        "parameters": {
            "name": "split_part(parameter, ' [', 1)",
            "cell": r"nullif(regexp_extract(parameter, ' \[cell (.*?)(, from \d+)?\]$', 1), '')",
            "year": r"try_cast(regexp_extract(parameter, '( \[|from )(\d+)\]$', 2) AS INTEGER)",
            "origin_kind": f"if({_IS_READING}, 'meter', {_kind_of('origin')})",
            "source": "origin",
        },
    },
}
# format version → the tables that the next one added
_TABLES_AFTER = {1: schemas.SINCE_FORMAT_2, 2: schemas.SINCE_FORMAT_3, 3: schemas.SINCE_FORMAT_4}


def added_columns(table: str, version: int) -> dict[str, str]:
    """What the commands need of a table that was written in the given format, and that it lacks."""
    later = (tables.get(table, {}) for since, tables in _ADDED_AFTER.items() if since >= version)
    return {name: value for columns in later for name, value in columns.items()}


def missing_tables(version: int) -> dict[str, pa.Schema]:
    """The tables that the given format lacks. They read as empty."""
    return {
        name: schema for since, tables in _TABLES_AFTER.items() if since >= version for name, schema in tables.items()
    }
