"""The generation models. NumPy only; nothing here reads or writes a data file.

Every file in this folder that has a tuple `MODELS` adds those models. docs/extending.md shows how to write one.
"""

import pkgutil
from importlib import import_module

from lfgpipe.models.base import Model

# Results list the models of these files first, in this order. Other files follow alphabetically.
_FIRST_FILES = (
    "ipcc", "landgem", "ghgrp", "mexico", "single_phase", "tabasaran", "curves", "empirical", "calibrated",
)  # fmt: skip


def _discover() -> dict[str, Model]:
    others = sorted({module.name for module in pkgutil.iter_modules(__path__)} - set(_FIRST_FILES))
    models: dict[str, Model] = {}
    for file in (*_FIRST_FILES, *others):
        for model in getattr(import_module(f"{__name__}.{file}"), "MODELS", ()):
            if model.id in models:
                raise ValueError(f"models/{file}.py: the id '{model.id}' is taken. Give the model another.")
            models[model.id] = model
    return models


MODELS = _discover()
# What `models: all` runs. The first is the headline.
PUBLISHED = tuple(name for name, model in MODELS.items() if model.in_all)
DEFAULT_MODEL = PUBLISHED[0]
# The model whose table `lfgpipe calibrate` writes
FITTED_MODEL = next(model for model in MODELS.values() if model.fit)
