"""Add CO2e to one shard's site years."""

import pyarrow as pa

from lfgpipe.steps import Job
from lfgpipe.store import arrow
from lfgpipe.store.schemas import SITE_YEARS


def run(job: Job) -> None:
    with pa.ipc.open_stream(pa.OSFile(str(job.folder("project") / "site_years.arrows"))) as batches:
        weighed = (
            pa.table(batch).append_column("co2e_t", pa.array(batch["ch4_emitted_t"].to_numpy() * job.settings["gwp"]))
            for batch in batches
        )
        in_order = (table.select(SITE_YEARS.names) for table in weighed)
        arrow.write(job.out / "site_years.parquet", arrow.coded(SITE_YEARS), in_order)
