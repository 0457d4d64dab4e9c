"""Write summary.xlsx and the exports."""

from lfgpipe.report.exports import write_exports
from lfgpipe.steps import Job
from lfgpipe.store.results import Results


def run(job: Job) -> None:
    write_exports(Results(job.folder("store")), job.out)
