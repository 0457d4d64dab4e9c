"""The warning for a site that answers only part of a collection questionnaire."""

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import any_known
from lfgpipe.core.columns import COVERS
from lfgpipe.core.problems import Problems
from lfgpipe.gas.questionnaires import ANSWERS, MEXICO_ONLY, answered
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.gas_system.collection import is_listed_value


def check_questionnaires(sites: pd.DataFrame, covers_suffice: bool, problems: Problems) -> None:
    """`covers_suffice` if the headline model takes an efficiency from the areas of cover alone."""
    questions = ("compacted", "focused_tipping", "leachate_seeps", *COVERS, *MEXICO_ONLY)
    begun = any_known(sites, questions)
    if covers_suffice:
        begun &= ~any_known(sites, COVERS)
    if not begun.any():
        return
    respondents = sites[begun]
    mexico, philippines = answered(to_frame(respondents, ANSWERS))
    unfinished = respondents[~(mexico | philippines) & ~is_listed_value(respondents, "collection_efficiency")]
    message = (
        "The collection questionnaire is incomplete, so the default efficiency is used. "
        "Answer all of Mexico's or the Philippines' questions."
    )
    problems.add("warning", "partial_questionnaire", unfinished, "compacted", message)
