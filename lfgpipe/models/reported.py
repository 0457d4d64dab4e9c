"""Each site's reported emission, with a base model of the user's choice for other sites and years.

The projection runs the base model, and gas/reports.py joins the reports to the result.
"""

from lfgpipe.core.columns import Column
from lfgpipe.models.base import Model

MODELS = (
    Model(
        "reported",
        "Sites' own reports, spliced to a base model",
        "2006 IPCC Guidelines vol. 1 ch. 5, overlap and interpolation",
        phases=lambda p: [],
        parameters=(Column("base", "text", "The model for sites and years with no report; by default the next one"),),
        follows_reports=True,
        in_all=False,
    ),
)
