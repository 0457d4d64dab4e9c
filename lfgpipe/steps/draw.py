"""Write the main figures as PNG and SVG."""

from lfgpipe.report.figures import write_figures
from lfgpipe.steps import Job
from lfgpipe.store.results import Results


def run(job: Job) -> None:
    write_figures(Results(job.folder("store")), job.out)
