"""The generation models. NumPy only; nothing here reads or writes a file."""

from lfgpipe.models import calibrated, curves, empirical, ghgrp, ipcc, landgem, mexico, single_phase, tabasaran
from lfgpipe.models.base import Model

_FAMILIES = (ipcc, landgem, ghgrp, mexico, single_phase, tabasaran, curves, empirical, calibrated)

MODELS: dict[str, Model] = {model.id: model for family in _FAMILIES for model in family.MODELS}
# What `models: all` runs. The first is the headline.
PUBLISHED = tuple(name for name, model in MODELS.items() if model.in_all)
