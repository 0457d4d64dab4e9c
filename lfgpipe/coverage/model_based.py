"""The last stage of completing the inputs: what can be added only by running the models."""

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.recovery_shares import share_out_recovery
from lfgpipe.coverage.stand_ins.placing import add_stand_ins


def complete_by_models(
    assigned: Assigned,
    headline: ModelSettings | None,
    stand_ins: ModelSettings | None,
    strict: bool | None,
    problems: Problems,
) -> None:
    """The national recovery comes first, so that a stand-in recovers as its peers do."""
    if headline and len(assigned.tables["recovery"]):
        share_out_recovery(assigned, headline, strict, problems)
    if stand_ins:
        add_stand_ins(assigned, stand_ins, problems)
