"""Published layouts that are recognised automatically: a column mapping each, plus post-processing."""

from lfgpipe.inputs.publishers.climate_trace import CLIMATE_TRACE
from lfgpipe.inputs.publishers.flight import FLIGHT
from lfgpipe.inputs.publishers.layout import Layout, Sheet
from lfgpipe.inputs.publishers.lmop import LMOP
from lfgpipe.inputs.publishers.lmop_projects import LMOP_PROJECTS
from lfgpipe.inputs.publishers.plume_lists import OBSERVED

__all__ = ["LAYOUTS", "Layout", "Sheet"]

LAYOUTS = (LMOP, LMOP_PROJECTS, CLIMATE_TRACE, FLIGHT, *OBSERVED)
