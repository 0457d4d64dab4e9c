"""Write report.html."""

from lfgpipe.report.page import write_page
from lfgpipe.steps import Job
from lfgpipe.store.results import Results


def run(job: Job) -> None:
    write_page(Results(job.folder("store")), job.out)
