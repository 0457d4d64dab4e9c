"""The exports: CSV, GeoJSON and PRIMAP2 files, and the workbooks."""

import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import yaml

from lfgpipe.outputs.calculation.workbook import write_for_run
from lfgpipe.outputs.crt import table_5a as crt
from lfgpipe.outputs.crt.crt_workbook import write_crt_workbook
from lfgpipe.outputs.excel.workbook import write_workbook
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_SQL = sql.named("exports")
_PRIMAP_KEYS = ["source", "scenario (lfgpipe)", "model", "area (ISO3)", "entity", "unit", "category (IPCC2006)"]


def _is_text(values: pd.Series) -> bool:
    """Before pandas 3 text has no type of its own, so the values decide."""
    return bool(pd.api.types.infer_dtype(values, skipna=True) == "string")


def write_csv(path: Path, columns: list[str], parts: Iterable[pd.DataFrame]) -> int:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. Returns the row count."""
    count = 0
    with path.open("w", encoding="utf-8", newline="") as file:
        pd.DataFrame(columns=columns).to_csv(file, index=False, lineterminator="\n")
        for rows in parts:
            text = {
                name: values.str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
                for name, values in rows.items()
                if _is_text(values)
            }
            rows.assign(**text).to_csv(file, header=False, index=False, lineterminator="\n")
            count += len(rows)
    return count


def _primap2(results: Results, folder: Path) -> None:
    """PRIMAP2's interchange format. In the IPCC 2006 categories, solid waste disposal is 4.A."""
    totals = results.query(_SQL["primap2"])
    wide = totals.pivot(index=["scenario", "model", "country"], columns="year", values="gg").reset_index()
    scenario, model, country = (wide.pop(name) for name in ("scenario", "model", "country"))
    keys = dict(zip(_PRIMAP_KEYS, ("lfgpipe", scenario, model, country, "CH4", "Gg CH4 / yr", "4.A"), strict=True))
    rows = pd.concat([pd.DataFrame(keys), wide.rename(columns=str)], axis=1)
    write_csv(folder / "primap2.csv", list(rows), [rows])
    attributes = {
        "area": _PRIMAP_KEYS[3],
        "cat": _PRIMAP_KEYS[6],
        "scen": _PRIMAP_KEYS[1],
        "title": results.summary["name"],
    }
    metadata = {
        "attrs": attributes,
        "data_file": "primap2.csv",
        "dimensions": {"*": sorted([*_PRIMAP_KEYS, "time"])},
        "time_format": "%Y",
    }
    (folder / "primap2.yaml").write_text(yaml.safe_dump(metadata, allow_unicode=True), encoding="utf-8", newline="\n")


def _geojson(results: Results, path: Path) -> None:
    """A site with no coordinates is a feature with no geometry."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    sites = sql.records(results.execute(_SQL["geojson"]))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for i, site in enumerate(sites):
            place = [site.pop("longitude"), site.pop("latitude")]
            geometry = None if None in place else {"type": "Point", "coordinates": place}
            feature = {"type": "Feature", "id": site["site_id"], "geometry": geometry, "properties": site}
            file.write((",\n" if i else "\n") + encode(feature))
        file.write("\n]}\n")


def write_exports(results: Results, out: Path) -> list[str]:
    """Write summary.xlsx and the folder `exports` into `out`. Returns messages for the user."""
    folder = out / "exports"
    folder.mkdir()
    write_workbook(results, out / "summary.xlsx")
    table_5a = crt.table(results)
    write_crt_workbook(results, table_5a, folder / "crt_5a.xlsx")
    for name, rows in (("crt_5a", table_5a), ("national_totals", results.query(_SQL["national_totals"]))):
        write_csv(folder / f"{name}.csv", list(rows), [rows])
    messages = write_for_run(results, folder / "calculation.xlsx")
    _primap2(results, folder)
    _geojson(results, folder / "sites.geojson")
    return messages
