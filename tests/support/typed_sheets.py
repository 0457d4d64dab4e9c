"""Workbooks as a compiler types them, and what lfgpipe makes of them."""

from typing import NamedTuple

import numpy as np
import openpyxl

from lfgpipe.cli.arguments import _config
from lfgpipe.inputs.inventory import file_sources, ingest
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved


class Shown(NamedTuple):
    """A number with a format, such as 0.45 shown as 45%."""

    value: float
    format: str = "0%"


def put(cell, value):
    cell.value = value.value if isinstance(value, Shown) else value
    if isinstance(value, Shown):
        cell.number_format = value.format


def save_sheets(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for line, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                put(sheet.cell(line, column), value)
    book.save(path)
    return path


def loaded(path, *pairs, **flags):
    """The config that `lfgpipe run` makes of its arguments."""
    return _config(path and str(path), list(pairs), **{"sites": None} | flags)


def ingested(config):
    """The inputs as they are read and checked."""
    resolved = Resolved.of(config)
    files = {role: (path, path.name) for role, path in resolved.files.items()}
    return ingest(file_sources(files, resolved.ingest.read, config.country), resolved.ingest)


def emitted_t(config):
    """(model → the national emission in each year, the inputs)"""
    resolved = Resolved.of(config)
    inputs, assigned = direct.read_and_assign(resolved)
    runs = {model.label: direct.model_runs(resolved, assigned, model) for model in config.models}
    return {
        label: sum(run.baseline.sites.ch4_emitted_t.sum(axis=1) for run in each) for label, each in runs.items()
    }, inputs


def by_hand_t(year, deposits_t, doc, k, mcf, recovered_t=0.0, oxidation=0.0, docf=0.5, methane=0.5):
    """Equations 3.1 to 3.6 of the 2006 Guidelines for one waste type. `deposits_t` maps a year to its waste."""
    decomposed = (
        t * np.exp(-k * (year - each - 1)) * (1 - np.exp(-k)) for each, t in deposits_t.items() if each < year
    )
    return (sum(decomposed) * doc * docf * mcf * methane * 16 / 12 - recovered_t) * (1 - oxidation)
