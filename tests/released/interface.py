"""The names that users and their programs rely on: python interface.py RESULT_FOLDER prints them as JSON.

interface.json holds these names under the commits 80c8f16 and a85f4c8, for a run of the bundled example.
"""

import dataclasses
import inspect
import json
import sys
from pathlib import Path
from typing import get_args

import duckdb
import typer
from pydantic import BaseModel

import lfgpipe
from lfgpipe.cli import app
from lfgpipe.config.schema import Config
from lfgpipe.core.columns import INPUTS
from lfgpipe.models import MODELS


def config_keys(annotation, path=""):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield path + name
            yield from config_keys(field.annotation, f"{path}{name}.")
    for argument in get_args(annotation):
        yield from config_keys(argument, path)


def python_names():
    yield from lfgpipe.__all__
    yield from (f"Projection.{field.name}" for field in dataclasses.fields(lfgpipe.Projection))
    for function in (lfgpipe.project, lfgpipe.project_site):
        yield from (
            f"{function.__name__}({p.name}={p.default!r})" for p in inspect.signature(function).parameters.values()
        )


def interface(folder):
    commands = typer.main.get_command(app).commands
    with duckdb.connect(str(folder / "lfg.duckdb"), read_only=True) as connection:
        columns = "SELECT table_name || '.' || column_name || ' ' || data_type FROM duckdb_columns() WHERE NOT internal"
        results = [name for (name,) in connection.execute(columns).fetchall()]
    files = (path.relative_to(folder / "current") for path in (folder / "current").rglob("*") if path.is_file())
    names = {
        "flags": (f"{name} {flag}" for name, command in commands.items() for p in command.params for flag in p.opts),
        "config keys": config_keys(Config),
        "model parameters": (f"{id}.{c.name}" for id, model in MODELS.items() for c in model.parameters),
        "models": MODELS,
        "input columns": (f"{table}.{name}" for table, columns in INPUTS.items() for name in columns),
        "result columns": results,
        "summary keys": json.loads((folder / "summary.json").read_text(encoding="utf-8")),
        "files": (path.as_posix() for path in files),
        "python": python_names(),
    }
    return {kind: sorted(each) for kind, each in names.items()}


if __name__ == "__main__":
    print(json.dumps(interface(Path(sys.argv[1]))))
