"""Compare the models with each other, and the scenarios with the baseline."""

from lfgpipe.steps import Job
from lfgpipe.store import sql


def run(job: Job) -> None:
    sources = job.parts("aggregate", "national_totals", "regional_totals", "models")
    sources |= job.parts("project", "site_comparison", "avoided")
    sql.run("compare", sources, job.out, gwp=job.settings["gwp"]).close()
