"""Reading the tables of an older result format as the present one. The folder itself is never changed."""

# format version → the columns that the next one added, as table → column → SQL for its value in an old row
_ADDED_AFTER: dict[int, dict[str, dict[str, str]]] = {
    1: {
        "gas_years": {
            "running_fraction": "CASE WHEN ch4_recovered_t IS NOT NULL THEN 1::DOUBLE END",
            "baseline_ch4_t": "NULL::DOUBLE",
        },
        "parameters": {"text": "NULL::VARCHAR"},
    }
}


def added_columns(table: str, version: int) -> dict[str, str]:
    """What the commands need of a table that was written in the given format, and that it lacks."""
    later = (tables.get(table, {}) for since, tables in _ADDED_AFTER.items() if since >= version)
    return {name: value for columns in later for name, value in columns.items()}
