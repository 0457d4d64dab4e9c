"""The project-level file of EPA's Landfill Methane Outreach Program, which has a row for each landfill and project."""

import numpy as np
import pandas as pd

from lfgpipe.config.read_options import ColumnMap
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, equals, known
from lfgpipe.core.columns import INPUTS, RAN, Column
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.publishers.layout import Frames, Layout, Sheet, from_column

_EXTRA = {"name": Column("name", "text", "The project's name"), "collected": INPUTS["gas"]["lfg_m3_per_h"]}


def _without_pauses(rows: pd.DataFrame, problems: Problems) -> pd.Series:
    """The end years. An operational project that has a shutdown date must have started again."""
    restarted = equals(rows, "status", "operational") & known(rows, "end_year")
    message = "The project is operational, so this date was taken as a pause and the project as running throughout."
    problems.add("info", "project_restarted", rows, "end_year", message, where=restarted)
    return column_of(rows, "end_year").mask(restarted)


def _until_replaced(rows: pd.DataFrame) -> pd.Series:
    """The end years, such that no year counts both a de-expansion and the earlier stages that it replaces.

    The stages of project 57 have the ids 57-0, 57-1 and so on. An expansion gives the flow that it adds, and a
    de-expansion the whole flow that is left.
    """
    stages = rows[["site_id", "start_year"]].assign(project=rows["project_id"].str.replace(r"-\d+$", "", regex=True))
    is_smaller = column_of(rows, "name").astype(TEXT).str.contains("de-?expansion", case=False, na=False)
    replacing = stages[is_smaller & rows["status"].isin(RAN)].rename(columns={"start_year": "replaced_year"})
    pairs = stages[equals(rows, "status", "shut_down")].reset_index().merge(replacing)
    replaced_year = pairs[pairs["replaced_year"] > pairs["start_year"]].groupby("index")["replaced_year"].min()
    return np.fmin(rows["end_year"], replaced_year.reindex(rows.index) - 1)


def _own_flow(rows: pd.DataFrame) -> pd.Series:
    """Each landfill's share of a project's flow, in proportion to collection. Each row has the whole flow."""
    landfills = rows.groupby("project_id")["site_id"].transform("nunique")
    collected = rows.get("collected", pd.Series(np.nan, rows.index))
    by_project = collected.groupby(rows["project_id"])
    share = (collected / by_project.transform("sum")).where(by_project.transform("count") == landfills)
    return column_of(rows, "lfg_m3_per_h") * share.where(landfills > 1, 1)


def _finish(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    # The status "Unknown" marks a landfill with no project whose potential for one is not known.
    rows = rows.assign(status=rows["status"].fillna("candidate"), end_year=_without_pauses(rows, problems))
    rows = rows.assign(end_year=_until_replaced(rows), lfg_m3_per_h=_own_flow(rows))
    return {"projects": rows.drop(columns=list(_EXTRA), errors="ignore")}


LMOP_PROJECTS = Layout(
    "lmop",
    "projects",
    ("Landfill ID", "Project ID", "Current Project Status", "Project Start Date"),
    {
        "site_id": from_column("Landfill ID"),
        "project_id": from_column("Project ID"),
        "name": from_column("Project Name"),
        "status": from_column("Current Project Status"),
        "start_year": from_column("Project Start Date"),
        "end_year": from_column("Project Shutdown Date"),
        "use": ColumnMap(value="energy"),
        "lfg_m3_per_h": from_column("LFG Flow to Project (mmscfd)", "mmscfd"),
        "collected": from_column("LFG Collected (mmscfd)", "mmscfd"),
    },
    _finish,
    _EXTRA,
    optional=("status", "start_year", "end_year", "lfg_m3_per_h", "collected"),
)
