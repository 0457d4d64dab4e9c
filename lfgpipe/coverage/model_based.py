"""The last stage of completing the inputs: the additions that need a model run."""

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
    """Share out the national recovery, then add stand-ins, which must recover gas as their peers do."""
    if headline and len(assigned.tables["recovery"]):
        share_out_recovery(assigned, headline, strict, problems)
    if stand_ins:
        add_stand_ins(assigned, stand_ins, problems)
