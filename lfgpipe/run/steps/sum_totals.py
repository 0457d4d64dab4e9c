"""Add up the shards, compare the models and scenarios, score the models, and check the results."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from lfgpipe.config.stages import Gwp, StepSettings
from lfgpipe.core.arrays import arrow
from lfgpipe.core.arrays.frame import Frame, ratio
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.schemas import PROBLEMS, STUDY
from lfgpipe.evaluation import peer_1992
from lfgpipe.models import MODELS
from lfgpipe.results import quality_checks, sql
from lfgpipe.results.projected import assumed_steps, calculation, findings


def _parts(folders: list[Path], *tables: str) -> dict[str, list[Path]]:
    return {name: [folder / f"{name}.parquet" for folder in folders] for name in tables}


def _write(out: Path, name: str, table: pa.Table) -> None:
    arrow.write(out / f"{name}.parquet", table.schema, [table])


def _rows(projected: list[Path], table: str) -> Iterator[Row]:
    return (row for folder in projected for row in arrow.read(folder / f"{table}.parquet").to_pylist())


def _add_up(sites: Path, projected: list[Path], gwp: Gwp, steps: StepSettings, out: Path) -> None:
    sources = _parts(projected, "totals", "activity", "quality", "findings", "basis", "waste_types", "tiers")
    sources |= _parts([sites], "sites", "found")
    problems = findings.problems_from(_rows(projected, "tallies"))
    problems += assumed_steps.problems_from(_rows(projected, "dated_changes"), steps)
    tallied = pa.Table.from_pylist(problems, PROBLEMS)
    sql.run("aggregate", {**sources, "tallied": tallied}, out, gwp=gwp.value).close()


def _compare(sites: Path, projected: list[Path], gwp: Gwp, out: Path) -> None:
    sources = _parts([out], "national_totals", "regional_totals", "models")
    sources |= _parts(projected, "site_comparison", "avoided") | _parts([sites], "sites")
    sql.run("compare", sources, out, gwp=gwp.value).close()


def _validate(sites: Path, projected: list[Path], out: Path) -> None:
    sources = _parts(projected, "meter_comparison", "at_meters", "at_reporters")
    sources |= _parts([sites], "sites", "gas_years", "official", "reported") | _parts([out], "national_totals")
    with sql.run("validate", sources, out) as connection:
        metered = arrow.to_frame(connection.sql("FROM study_sites ORDER BY site_id").to_arrow_table())
    _write_study(metered, out)


def _explain(sites: Path, projected: list[Path], out: Path) -> None:
    sources = _parts(projected, "differences", "gaps") | _parts([sites], "official", "reported")
    sql.run("explain", sources | _parts([out], "national_totals"), out).close()


def _write_study(metered: Frame, out: Path) -> None:
    """Repeat the study of Peer et al. on the metered sites."""
    regressions, predicted = peer_1992.regressions(metered)
    ratios = {"predicted_m3_per_min": predicted, "ratio": ratio(predicted, metered.num(peer_1992.FLOW))}
    _write(
        out, "study_correlations", pa.Table.from_pylist(peer_1992.correlations(metered), STUDY["study_correlations"])
    )
    _write(out, "study_regressions", pa.Table.from_pylist(regressions, STUDY["study_regressions"]))
    _write(out, "study_ratios", arrow.to_table(metered.columns | ratios, STUDY["study_ratios"]))


def _check(sites: Path, projected: list[Path], headline_id: str, recovery: str, out: Path) -> None:
    tables = _parts([sites], *quality_checks.OF_INPUTS) | _parts(projected, *quality_checks.OF_SHARDS)
    tables |= _parts([out], *quality_checks.OF_TOTALS)
    quality_checks.write(tables, MODELS[headline_id], recovery == "metered", out)


def run(
    sites: Path,
    projected: list[Path],
    models: list[Row],
    gwp: Gwp,
    steps: StepSettings,
    headline_id: str,
    recovery: str,
    out: Path,
) -> None:
    """`sites` and `projected` are the outputs of `prepare_sites` and of each `project_shard`.

    `headline_id` names the model whose equation the headline runs. Raises UserError if an invariant is broken.
    """
    _write(out, "models", pa.Table.from_pylist(models))
    _add_up(sites, projected, gwp, steps, out)
    _check(sites, projected, headline_id, recovery, out)
    sql.run("calculation", _parts(projected, *calculation.TABLES), out).close()
    _compare(sites, projected, gwp, out)
    _validate(sites, projected, out)
    _explain(sites, projected, out)
