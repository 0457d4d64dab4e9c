"""Ways to call the product as a user does."""

import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import yaml
from snakemake.cli import args_to_api, parse_args

import lfgpipe
from lfgpipe.config.load import load
from lfgpipe.core.columns import INPUTS
from lfgpipe.models import MODELS
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved
from lfgpipe.run.workflow.wiring import WRITTEN

ROOT = Path(__file__).parent.parent.parent
LEAN = {"uncertainty": False, "report": False, "exports": False}
# Temperate and wet, so that no test depends on the grid or on a default composition by chance.
SITE = {
    "country": "USA",
    "temperature_c": 12,
    "precipitation_mm": 900,
    "pet_mm": 700,
    "site_type": "managed",
    "food_fraction": 0.4,
    "paper_fraction": 0.2,
}


def published(name):
    return pd.read_csv(ROOT / "tests" / "published" / f"{name}.csv").set_index("year")


def cli(*arguments, code=0, **options):
    """With `code=None`, any exit code will do."""
    command = [sys.executable, "-m", "lfgpipe", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert code in (None, done.returncode), done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def run(*arguments, **options):
    """The outcome that `lfgpipe run --json` prints."""
    return json.loads(cli("run", "--json", *arguments, **options).stdout)


def write(folder, **config):
    """A config in the folder. A table is given as a DataFrame, a list of rows, or a file's text."""
    folder.mkdir(parents=True, exist_ok=True)
    for role in INPUTS:
        if (rows := config.get(role)) is not None and not isinstance(rows, Path):
            text = rows if isinstance(rows, str) else pd.DataFrame(rows).to_csv(index=False)
            (folder / f"{role}.csv").write_text(text, encoding="utf-8")
            config[role] = f"{role}.csv"
    config = {key: str(value) if isinstance(value, Path) else value for key, value in config.items()}
    (folder / "config.yaml").write_text(yaml.safe_dump({"out": "out"} | LEAN | config, sort_keys=False))
    return folder / "config.yaml"


def from_scratch(config, out, **overrides):
    """The workflow in this process, which spares a test the start of Snakemake and of its workers."""
    shutil.rmtree(out, ignore_errors=True)
    loaded = load(str(config), overrides, MODELS)
    content = loaded.model_dump(mode="json") | {"out": "out", WRITTEN: loaded.written}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, contextlib.chdir(scratch):
        Path("config.json").write_text(json.dumps(content))
        arguments = ["-s", str(ROOT / "Snakefile"), "--configfile", "config.json", "--cores", "1", "--quiet", "all"]
        parser, parsed = parse_args([*arguments, "--no-hooks", "--drop-metadata"])
        assert args_to_api(parsed, parser)
        shutil.move("out", out)
    return out


def pipeline(folder, **config):
    return from_scratch(write(folder, **config), folder / "out")


def checked(folder, **config):
    """What `lfgpipe check` works out: (the assigned tables, the problems)."""
    inventory, assigned = read_and_assign(Resolved.of(load(str(write(folder, **config)), {}, MODELS)))
    return assigned.tables, inventory.problems.frame()


def query(out, statement, *values):
    with duckdb.connect(str(out / "lfg.duckdb"), read_only=True) as connection:
        return connection.execute(statement, values).df()


def parquet_bytes(out):
    return {str(p.relative_to(out)): p.read_bytes() for p in (out / "parquet").rglob("*.parquet")}


def one(model="ipcc_2006", waste=None, gas=None, parameters=None, config=None, **columns):
    """One site through the Python API."""
    records = waste and pd.DataFrame({"site_id": "s", "year": list(waste), "waste_t": list(waste.values())})
    return lfgpipe.project(
        pd.DataFrame([{"site_id": "s"} | SITE | columns]),
        waste=records,
        gas=gas and pd.DataFrame(gas).assign(site_id="s"),
        **{"models": [{"id": model, "parameters": parameters or {}}]} | (config or {}),
    )


def series(result, quantity="ch4_generated_t", scenario="baseline"):
    rows = result.site_years
    return rows[rows["scenario"] == scenario].set_index("year")[quantity]


def codes(result):
    return set(result.problems["code"])


def parameter(result, name):
    return result.parameters.set_index("parameter").loc[name]


def random_sites(count, seed=0):
    rng = np.random.default_rng(seed)
    opened = rng.integers(1960, 2010, count)
    return pd.DataFrame(
        {
            "site_id": [f"s{i}" for i in range(count)],
            "country": "USA",
            "region": rng.choice(["East", "West", "North"], count),
            "latitude": rng.uniform(30, 47, count).round(4),
            "longitude": rng.uniform(-120, -80, count).round(4),
            "site_type": rng.choice(["managed", "unmanaged"], count),
            "open_year": opened,
            "close_year": opened + rng.integers(13, 60, count),
            "waste_in_place_t": rng.integers(10**5, 10**7, count),
            "waste_in_place_year": opened + 12,
            "collection_start_year": np.where(rng.random(count) < 0.5, opened + 5, np.nan),
        }
    )


def snakemake(cwd, *arguments, snakefile=ROOT / "Snakefile", code=0, **options):
    command = [sys.executable, "-m", "snakemake", "-s", snakefile, *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr
