"""The config that an inventory workbook stands for."""

import copy
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lfgpipe.config.load import Lines, absolute, parse_overrides, set_key, validated
from lfgpipe.config.read_options import ReadOptions
from lfgpipe.config.schema import GAS_PARAMETERS, Config, KnownModel
from lfgpipe.core.errors import InputError, shortened, suggestion
from lfgpipe.core.parameter_tables import bundled_rows
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.files.cell_grid import Grid
from lfgpipe.inputs.files.formats import open_file
from lfgpipe.inputs.tables.headers.titles import letter_of
from lfgpipe.inputs.workbook.layout import LAYOUT, SETTING_HEADERS, SETTING_ROWS, SETTINGS, SHEETS
from lfgpipe.inputs.workbook.sheets import columns_in, header_row, sheet_of

_BY_LABEL = {plain(label): label for label in SETTING_ROWS}
_NUMBER = re.compile(r"(-?\d*[.,]?\d+(?:[eE][-+]?\d+)?) *(%?)")


def _number(text: str, label: str, is_fraction: bool) -> float:
    """`is_fraction` marks a cell that is formatted as a percentage."""
    if not (match := _NUMBER.fullmatch(text)) or re.fullmatch(r"[1-9]\d*,\d{3}", text):
        raise ValueError(f"'{shortened(text, 60)}' is not a plain number. Write one, or leave the cell empty.")
    number = float(match[1].replace(",", "."))
    return number / 100 if match[2] or (label.endswith("(%)") and not is_fraction) else number


def _key_and_value(label: str, text: str, is_fraction: bool) -> tuple[str, Any]:
    """A row that the user added has a key of the config as its label, and its value as after `--set`."""
    if known := _BY_LABEL.get(plain(label)):
        setting = SETTING_ROWS[known]
        is_number = setting.is_number or (setting.key == "gwp" and _NUMBER.fullmatch(text))
        bases = [row["basis"] for row in bundled_rows("gwp")]
        if setting.key == "gwp" and not is_number and text.upper() not in bases:
            raise ValueError(f"'{shortened(text, 60)}' is not a number or one of {', '.join(bases)}. Choose one.")
        return setting.key, _number(text, known, is_fraction) if is_number else text
    if label.partition(".")[0] not in Config.model_fields:
        raise ValueError(f"'{shortened(label, 60)}' is not a setting. {suggestion(label, SETTING_ROWS)}")
    try:
        return label, parse_overrides([f"{label}={text}"])[label]
    except InputError:
        raise ValueError("the value cannot be read. Write it as in a config file, such as [1990, 2030].") from None


def _filled_rows(grid: Grid, file: str) -> Iterator[tuple[str, str, str, bool]]:
    """The place, label and text of each setting that has a value, and whether it is formatted as a percentage."""
    if grid.valueless:
        raise InputError(
            f"{file} [{grid.sheet}], cell {grid.valueless[0]}: this is an error or an uncalculated formula. "
            "Correct it, and save the workbook in a spreadsheet program."
        )
    top, (labels, values) = header_row(grid, SETTING_HEADERS[:2], file)
    rows = np.arange(top + 1, len(grid.lines))
    for index, is_fraction in zip(rows.tolist(), grid.shown_as_percent(values, rows), strict=True):
        if (cells := grid.row(index))[values]:
            place = f"{file} [{grid.sheet}], cell {letter_of(values)}{grid.lines[index]}"
            yield place, cells[labels], cells[values], is_fraction


def _as_config(given: Mapping[str, Any]) -> dict[str, Any]:
    """The config with these dotted keys, of which a few are the workbook's own."""
    content: dict[str, Any] = {}
    for key, value in copy.deepcopy(dict(given)).items():
        set_key(content, key, value)
    if model := content.pop("model", None):
        content["models"] = [{"id": SETTING_ROWS["Model"].if_empty} | model, "all"]
    if "last_year" in content:
        content["years"] = [Config.model_fields["years"].default[0], content.pop("last_year")]
    if zone := content.pop("climate_zone", None):
        set_key(content, f"countries.{str(content.get('country')).upper()}.climate_zones", {zone: 1})
        content["defaults"] = {"climate_zone": zone} | content.get("defaults", {})
    return content


def _refuse_conflict(key: str, given: Mapping[str, Any]) -> None:
    """Raises ValueError if the key would replace a sheet or another setting, or be replaced by one."""

    def target(each: str) -> str:
        zones = f"countries.{str(given.get('country')).upper()}.climate_zones"
        return {"last_year": "years", "climate_zone": zones}.get(each, re.sub(r"^model\.", "models.", each)) + "."

    if any(target(key).startswith(other) or other.startswith(target(key)) for other in map(target, given)):
        raise ValueError("another row or a sheet of this workbook gives this too. Keep only one of them.")


def _inputs(grids: list[Grid], path: Path) -> dict[str, Any]:
    """The config's keys for the sheets that have rows."""
    inputs: dict[str, Any] = {}
    for name, sheet in SHEETS.items():
        grid = sheet_of(grids, name, path.name)
        top, _ = header_row(grid, [str(source.column) for source in columns_in(grid, sheet).values()], path.name)
        if top + 1 == len(grid.lines) and name != "waste":
            continue
        options = {"sheet": name, "layout": LAYOUT}
        if sheet.table == "corrections":
            inputs |= {sheet.table: str(path), f"read.{sheet.table}": options}
        else:
            inputs.setdefault(sheet.table, []).append({"file": str(path)} | options)
    return inputs


def _with_parameters(chosen: Any, model: dict[str, Any], models: Mapping[str, KnownModel], file: str) -> list[Any]:
    """The `chosen` models, each with those parameters of the workbook's `model` that it takes and does not set.

    Raises InputError for a parameter that none takes.
    """
    listed = chosen if isinstance(chosen, list) else [chosen]
    runs: list[Any] = [{"id": run} if isinstance(run, str) else run for run in listed]
    runs = [{"id": model["id"]}, *runs] if runs == [{"id": "all"}] else runs
    unused = dict(parameters := model["parameters"])
    for position, run in enumerate(runs):
        known = models.get(str(run.get("id"))) if isinstance(run, dict) else None
        if known and not known.follows_reports and isinstance(run.get("parameters", {}), dict):
            own = run.get("parameters", {})
            names = {*(column.name for column in known.parameters), *GAS_PARAMETERS} - known.fixed.keys()
            runs[position] = run | {
                "parameters": {name: parameters[name] for name in parameters if name in names} | own
            }
            unused = {name: value for name, value in unused.items() if name not in names}
    if unused:
        labels = {setting.key: label for label, setting in SETTING_ROWS.items()}
        settings = ", ".join(f"'{labels.get(f'model.parameters.{name}', name)}'" for name in unused)
        raise InputError(
            f"{file} [{SETTINGS}]: no model named by `--set models` takes {settings}. "
            f"Add {model['id']} to those models, or empty the value."
        )
    return runs


def read_workbook_config(
    path: Path, models: Mapping[str, KnownModel], chosen: Any = None
) -> tuple[dict[str, Any], Lines]:
    """As `read_config`. Each setting is checked as it is added, so that a fault is told with its cell.

    `chosen` is the `models` of the command line, which take the place of the workbook's model.
    """
    grids = open_file(path, path.name, ReadOptions(), "read")
    if not any(grid.is_called(SETTINGS) for grid in grids):
        raise InputError(
            f"{path}: this workbook has no sheet '{SETTINGS}'. `lfgpipe init DIR --country ISO3 --excel` writes "
            "one that can be run. A list of sites goes after --sites."
        )
    inputs, faults = _inputs(grids, path.absolute()), []
    # The corrections are valid only beside a list, which a setting may yet name.
    given = {key: value for key, value in inputs.items() if key in ("national_waste", "sites")}
    for place, label, text, is_fraction in _filled_rows(sheet_of(grids, SETTINGS, path.name), path.name):
        try:
            key, value = _key_and_value(label, text, is_fraction)
            _refuse_conflict(key, inputs | given)
            validated(_as_config(given | {key: value}), place, models)
            given[key] = value
        except InputError as fault:
            faults += fault.messages
        except ValueError as fault:
            faults.append(f"{place}: {fault}")
    if not faults and "country" not in given:
        faults.append(f"{path.name} [{SETTINGS}]: the setting 'Country' is empty. Write a code such as KEN.")
    if "corrections" in inputs and "sites" not in given:
        faults.append(f"{path.name} [corrections]: there is no list of sites to correct. Give one, or clear the rows.")
    if faults:
        raise InputError(*faults)
    content: dict[str, Any] = {"name": re.sub(r"\W+", "_", path.stem)[:60]} | _as_config(given | inputs)
    if chosen is not None:
        has_parameters = any(key.startswith("model.parameters") for key in given)
        content["models"] = (
            _with_parameters(chosen, content["models"][0], models, path.name) if has_parameters else chosen
        )
    return absolute(content, path.absolute().parent), {}
