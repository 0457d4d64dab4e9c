"""From Snakemake's `config`, however it was given, to a checked config."""

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile

from lfgpipe.config.load import Lines, check_shapes, load, name_after, read_config, set_key, text_of, with_files
from lfgpipe.config.roles import key_of
from lfgpipe.config.schema import Config, file_keys
from lfgpipe.config.text import is_url
from lfgpipe.models import MODELS

_SOURCE = "Snakemake's config"


def _restore(given: dict[str, Any], by_snakemake: Mapping[Any, Any], by_lfgpipe: Mapping[Any, Any]) -> None:
    """Use lfgpipe's parse of each value that no other source has overridden."""
    for key in by_snakemake.keys() & by_lfgpipe.keys() & given.keys():
        if given[key] == by_snakemake[key]:
            given[key] = by_lfgpipe[key]
        elif all(isinstance(each[key], dict) for each in (given, by_snakemake, by_lfgpipe)):
            _restore(given[key], by_snakemake[key], by_lfgpipe[key])


def _reread(content: dict[str, Any], file: Path) -> Lines:
    """Read the file as `lfgpipe run` does: `no` and `007` stay text, and paths are relative to it.

    A path that exists only relative to the working directory is kept, as is Snakemake's convention.
    """
    by_snakemake = load_configfile(file)
    by_lfgpipe, lines = read_config(file)
    as_written = file_keys(by_snakemake)
    for role, location in file_keys(by_lfgpipe).items():
        if not is_url(location) and not os.path.lexists(location) and os.path.lexists(as_written.get(role, location)):
            set_key(by_lfgpipe, role, as_written[role])
    unchanged = {key for key in by_snakemake if content.get(key) == by_snakemake[key]}
    _restore(content, by_snakemake, by_lfgpipe)
    return {path: line for path, line in lines.items() if path[0] in unchanged}


def merged_config(given: Mapping[str, Any], files: Sequence[str | Path], command_line: Mapping[str, Any]) -> Config:
    """`given` is what Snakemake merged from the config `files`, a `module` statement and `--config`."""
    check_shapes(given, _SOURCE)
    written: list[str] = []
    if not files and given.keys() <= command_line.keys():
        return load(None, given, MODELS)
    content = copy.deepcopy({key: value for key, value in given.items() if "." not in str(key)})
    source, lines, name = _SOURCE, {}, name_after(given.get("sites") or given.get("country") or "")
    for file in (Path(file) for file in reversed(files) if Path(file).suffix != ".json"):
        if file_lines := _reread(content, file):
            source, lines, name = str(file), file_lines, read_config(file)[0]["name"]
            # The file of a workflow that uses lfgpipe as a module is not lfgpipe's config.
            written[:0] = [text_of(file)] if read_config(file)[0].keys() <= Config.model_fields.keys() else []
    for key, value in given.items():
        if "." in str(key) or (key in map(key_of, file_keys(command_line)) and command_line[key] == value):
            set_key(content, key, value)
    content.setdefault("name", name)
    return with_files(content, source, MODELS, lines).as_written(*written)
