"""Published layouts that are recognised unaided: a column mapping each, and what a mapping cannot say."""

from lfgpipe.ingest.layouts.base import Layout, Sheet
from lfgpipe.ingest.layouts.climate_trace import CLIMATE_TRACE
from lfgpipe.ingest.layouts.flight import FLIGHT
from lfgpipe.ingest.layouts.lmop import LMOP

__all__ = ["LAYOUTS", "Layout", "Sheet"]

LAYOUTS = (LMOP, CLIMATE_TRACE, FLIGHT)
