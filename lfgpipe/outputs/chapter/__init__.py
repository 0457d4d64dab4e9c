"""The methods annex: what was done in this run, in the words of a national inventory document."""

from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.outputs.chapter import activity_data, checks, method, parameters, recovery, self_checks, uncertainty
from lfgpipe.outputs.chapter.blocks import Block, Run
from lfgpipe.outputs.html.trust import Line
from lfgpipe.results.reading import Results


def annex(results: Results, tables: ParameterTables, evidence: list[Line]) -> dict[str, list[Block]]:
    """Each heading → its paragraphs, equations and tables. `tables` has the run's `components`."""
    run = Run(results, tables)
    sections = {
        "Method and tier": method.tier(run),
        "Equations": method.equations(run),
        "Activity data": activity_data.blocks(run),
        "Parameters": parameters.blocks(run),
        "Recovery and oxidation": recovery.blocks(run),
        "Uncertainty": uncertainty.blocks(run),
        "Checks": [*self_checks.blocks(run), *checks.blocks(run, evidence)],
    }
    return {heading: [block for block in blocks if block] for heading, blocks in sections.items()}
