"""The methods annex: what was done in this run, in the words of a national inventory document."""

from lfgpipe.base.tables import ParameterTables
from lfgpipe.report.annex import activity, checks, method, parameters, recovery, uncertainty
from lfgpipe.report.annex.blocks import Block, Run
from lfgpipe.report.trust import Line
from lfgpipe.store.results import Results


def annex(results: Results, tables: ParameterTables, evidence: list[Line]) -> dict[str, list[Block]]:
    """Each heading → its paragraphs, equations and tables. `tables` has the run's `components` and `uncertainty`."""
    run = Run(results, tables)
    sections = {
        "Method and tier": method.tier(run),
        "Equations": method.equations(run),
        "Activity data": activity.blocks(run),
        "Parameters": parameters.blocks(run),
        "Recovery and oxidation": recovery.blocks(run),
        "Uncertainty": uncertainty.blocks(run),
        "Checks": checks.blocks(run, evidence),
    }
    return {heading: [block for block in blocks if block] for heading, blocks in sections.items()}
