"""Reading the tables of an older result format as the present one. The folder itself is never changed."""

import pyarrow as pa

from lfgpipe.core import schemas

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
}
# format version → the tables that the next one added
_TABLES_AFTER = {1: schemas.SINCE_FORMAT_2, 2: schemas.SINCE_FORMAT_3}


def added_columns(table: str, version: int) -> dict[str, str]:
    """What the commands need of a table that was written in the given format, and that it lacks."""
    later = (tables.get(table, {}) for since, tables in _ADDED_AFTER.items() if since >= version)
    return {name: value for columns in later for name, value in columns.items()}


def missing_tables(version: int) -> dict[str, pa.Schema]:
    """The tables that the given format lacks. They read as empty."""
    return {
        name: schema for since, tables in _TABLES_AFTER.items() if since >= version for name, schema in tables.items()
    }
