"""The last stage of completing the inputs: the additions that need a model run."""

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.mean_factors import keep_mean_oxidation, keep_means_of_waste
from lfgpipe.coverage.national.recovery.recovery_shares import share_out_recovery
from lfgpipe.coverage.stand_ins.placing import add_stand_ins, with_compared_years


def complete_by_models(
    assigned: Assigned,
    baselines: ModelSettings | None,
    stand_ins: ModelSettings | None,
    strict: bool | None,
    problems: Problems,
) -> None:
    """Share out the national recovery, then add stand-ins, which must recover gas as their peers do."""
    if baselines and assigned.streams:
        baselines = with_compared_years(assigned, baselines) if stand_ins else baselines
        keep_means_of_waste(assigned, baselines, problems)
        share_out_recovery(assigned, baselines, strict, problems)
        keep_mean_oxidation(assigned, baselines, problems)
    if stand_ins:
        add_stand_ins(assigned, stand_ins, problems)
