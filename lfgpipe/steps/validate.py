"""Score the models against meters and published figures, and repeat the study of Peer et al."""

import pyarrow as pa

from lfgpipe.analysis import study
from lfgpipe.base.frame import ratio
from lfgpipe.steps import Job
from lfgpipe.store import arrow, sql
from lfgpipe.store.schemas import STUDY


def run(job: Job) -> None:
    sources = job.parts("project", "meter_comparison", "at_meters", "at_reporters")
    sources |= job.parts("assign", "sites", "gas_years", "official", "reported") | job.parts(
        "aggregate", "national_totals"
    )
    with sql.run("validate", sources, job.out) as connection:
        sites = arrow.to_frame(connection.sql("FROM study_sites ORDER BY site_id").to_arrow_table())
    regressions, predicted = study.regressions(sites)
    ratios = {"predicted_m3_per_min": predicted, "ratio": ratio(predicted, sites.num(study.FLOW))}
    for name, table in {
        "study_correlations": pa.Table.from_pylist(study.correlations(sites), STUDY["study_correlations"]),
        "study_regressions": pa.Table.from_pylist(regressions, STUDY["study_regressions"]),
        "study_ratios": arrow.to_table(sites.columns | ratios, STUDY["study_ratios"]),
    }.items():
        arrow.write(job.out / f"{name}.parquet", table.schema, [table])
