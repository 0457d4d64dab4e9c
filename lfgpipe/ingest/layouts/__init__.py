"""Published layouts that are recognised unaided: a column mapping each, and what a mapping cannot say."""

from lfgpipe.ingest.layouts.base import Layout, Sheet
from lfgpipe.ingest.layouts.climate_trace import CLIMATE_TRACE
from lfgpipe.ingest.layouts.flight import FLIGHT
from lfgpipe.ingest.layouts.lmop import LMOP
from lfgpipe.ingest.layouts.lmop_projects import LMOP_PROJECTS
from lfgpipe.ingest.layouts.observed import OBSERVED

__all__ = ["LAYOUTS", "Layout", "Sheet"]

LAYOUTS = (LMOP, LMOP_PROJECTS, CLIMATE_TRACE, FLIGHT, *OBSERVED)
