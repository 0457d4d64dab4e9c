"""From Snakemake's `config`, however it was given, to a checked config."""

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile

from lfgpipe.config.load import Lines, check_shapes, load, name_after, read_config, set_key, with_files
from lfgpipe.config.roles import key_of
from lfgpipe.config.schema import Config, file_keys
from lfgpipe.config.text import is_url
from lfgpipe.models import MODELS

_SOURCE = "Snakemake's config"


def _restore(given: dict[str, Any], by_snakemake: Mapping[Any, Any], by_us: Mapping[Any, Any]) -> None:
    """Take our reading of each value that still stands as one file wrote it."""
    for key in by_snakemake.keys() & by_us.keys() & given.keys():
        if given[key] == by_snakemake[key]:
            given[key] = by_us[key]
        elif all(isinstance(each[key], dict) for each in (given, by_snakemake, by_us)):
            _restore(given[key], by_snakemake[key], by_us[key])


def _lay_over(content: dict[str, Any], file: Path) -> Lines:
    """Read the file as `lfgpipe run` does: `no` and `007` stay text, and paths are relative to it.

    A path that exists only from the working directory stays as it is, since that is Snakemake's own habit.
    """
    by_snakemake = load_configfile(file)
    by_us, lines = read_config(file)
    as_written = file_keys(by_snakemake)
    for role, location in file_keys(by_us).items():
        if not is_url(location) and not os.path.lexists(location) and os.path.lexists(as_written.get(role, location)):
            set_key(by_us, role, as_written[role])
    unchanged = {key for key in by_snakemake if content.get(key) == by_snakemake[key]}
    _restore(content, by_snakemake, by_us)
    return {path: line for path, line in lines.items() if path[0] in unchanged}


def merged_config(given: Mapping[str, Any], files: Sequence[str | Path], command_line: Mapping[str, Any]) -> Config:
    """`given` is what Snakemake merged from the config `files`, a `module` statement and `--config`."""
    check_shapes(given, _SOURCE)
    if not files and given.keys() <= command_line.keys():
        return load(None, given, MODELS)
    content = copy.deepcopy({key: value for key, value in given.items() if "." not in str(key)})
    source, lines, name = _SOURCE, {}, name_after(given.get("sites") or given.get("country") or "")
    for file in (Path(file) for file in reversed(files) if Path(file).suffix != ".json"):
        if its_lines := _lay_over(content, file):
            source, lines, name = str(file), its_lines, read_config(file)[0]["name"]
    for key, value in given.items():
        if "." in str(key) or (key in map(key_of, file_keys(command_line)) and command_line[key] == value):
            set_key(content, key, value)
    content.setdefault("name", name)
    return with_files(content, source, MODELS, lines)
