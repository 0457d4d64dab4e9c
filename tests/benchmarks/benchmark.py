"""The figures of docs/performance.md. Run with `make benchmark`, or name parts: kernel us ingest 100k 1m.

The US part needs LFGPIPE_DATA. Memory is the largest resident size that any one process reached.
"""

import json
import math
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq

from lfgpipe.models.kernel import decay, integral
from lfgpipe.store import arrow
from lfgpipe.store.results import table_files

CORE = ["--set", "uncertainty=false", "--set", "report=false", "--set", "exports=false"]
# A child's peak memory starts from its parent's, so the command is started by a small process.
MEASURE = (
    "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:]); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr); sys.exit(code)"
)


def report(what, figure, target=""):
    print(f"| {what} | {figure} | {target} |", flush=True)


def median_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def lfgpipe(*arguments):
    """(seconds, megabytes, standard output)"""
    start = time.perf_counter()
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "lfgpipe", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    peak = int(done.stderr.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, peak, done.stdout


def run(out, *arguments):
    seconds, megabytes, output = lfgpipe("run", *arguments, "--out", out, "--cores", 2, "--json")
    logs = "".join(path.read_text() for path in (out / ".work" / "logs").iterdir())
    megabytes = max([megabytes, *map(float, re.findall(r"at most (\d+) MB", logs))])
    return seconds, megabytes, json.loads(output)["jobs"]


def parquet_alone(out, scratch):
    """Seconds to write the result's rows again, and do nothing else; and how many rows they are."""
    seconds = rows = 0
    for name in ("site_years", "parameters", "waste_history", "site_comparison"):
        for path in table_files(out, name):
            text = [field.name for field in pq.read_schema(path) if field.type == "string"]
            table = pq.read_table(path, read_dictionary=text).unify_dictionaries().combine_chunks()
            start = time.perf_counter()
            arrow.write(scratch / "alone.parquet", table.schema, [table])
            seconds += time.perf_counter() - start
            rows += len(table)
    return f"{seconds:.1f} s for {rows / 1e6:,.0f} million rows"


def kernel(scratch):
    rng = np.random.default_rng(0)
    sites, years, few = 1024, 100, 50
    deposits, k = rng.random((years, sites)), rng.uniform(0.02, 0.4, sites)
    plain = list(zip(deposits.T.tolist(), k.tolist(), strict=True))[:few]

    def equation():
        return [
            [sum(m[x] * (math.exp(-k * (t - x - 1)) - math.exp(-k * (t - x))) for x in range(t)) for t in range(years)]
            for m, k in plain
        ]

    def recurrence():
        for m, k in plain:
            stock, kept, out = 0.0, math.exp(-k), []
            for deposit in m:
                out.append(stock * (1 - kept))
                stock = stock * kept + deposit

    result = decay(deposits, k, integral(k))
    np.testing.assert_allclose(result[:, :few].T, equation(), rtol=1e-9)
    ours = median_seconds(lambda: decay(deposits, k, integral(k)), 200) / sites * 1e6
    report("Kernel, per site and phase, 100 years", f"{ours:.2f} µs", "1 µs")
    report("A bare copy of its output", f"{median_seconds(result.copy, 200) / sites * 1e6:.3f} µs")
    for name, loop, target in (("the equation", equation, "100 times"), ("the recurrence", recurrence, "")):
        theirs = median_seconds(loop, 5) / few * 1e6
        report(f"A plain Python loop of {name}", f"{theirs:,.0f} µs, {theirs / ours:,.0f} times", target)


def us(scratch):
    if "LFGPIPE_DATA" not in os.environ:
        return report("US list", "not run: LFGPIPE_DATA is not set")
    sites, out = scratch / "lmop.xlsx", scratch / "us"
    original = Path(os.environ["LFGPIPE_DATA"]) / "lmop" / "2024-09.xlsx"

    def cold(*arguments):
        shutil.rmtree(out, ignore_errors=True)
        shutil.copyfile(original, sites)
        return run(out, "us", "--sites", sites, *arguments)

    def again():
        return run(out, "us", "--sites", sites, *CORE)

    def edited():
        book = openpyxl.load_workbook(sites)
        sheet = book["LMOP Database"]
        sheet.cell(2, [cell.value for cell in sheet[1]].index("Waste in Place (tons)") + 1).value += 1000
        book.save(sites)
        result = again()
        assert result[2]["project"] == 1
        return result

    def measure(what, work, target, base=None):
        seconds, megabytes, _ = zip(*(work() for _ in range(3)), strict=True)
        middle = statistics.median(seconds)
        added = f" (+{middle - base:.1f} s)" if base else ""
        report(what, f"{middle:.1f} s{added}, {max(megabytes):,.0f} MB", target)
        return middle

    base = measure("US list, all models and a scenario, cold", lambda: cold(*CORE), "15 s, 1 GB")
    report("Writing its rows to Parquet alone", parquet_alone(out, scratch))
    measure("Nothing changed", again, "3 s")
    measure("One site edited", edited, "8 s")
    measure("Cold, with 1,000 draws", lambda: cold(*CORE[2:]), "+15 s, 2 GB", base)
    measure("Cold, with report and exports", lambda: cold(*CORE[:2]), "+10 s", base)
    measure("Cold, with everything", cold, "", base)
    report("Its report.html", f"{(out / 'report.html').stat().st_size / 1e6:.1f} MB", "10 MB")


def synthetic_list(scratch, count):
    """Sites across the US: two in three with waste in place, a third with a gas system, one in ten metered."""
    rng = np.random.default_rng(count)
    opened = rng.integers(1950, 2015, count)
    closed = opened + rng.integers(8, 70, count)
    rate, year = rng.lognormal(10.5, 1.2, count).round(), np.minimum(closed, 2022)
    kind, longitude = rng.random(count), rng.uniform(-120, -75, count).round(5)
    in_place = (rate * (year - opened + 1) * rng.uniform(0.6, 1, count)).round()
    sites = pd.DataFrame(
        {
            "site_id": [f"S{i:07}" for i in range(count)],
            "name": [f"Landfill {i}" for i in range(count)],
            "country": "USA",
            "region": [f"R{int(-x)}" for x in longitude],
            "latitude": rng.uniform(30, 48, count).round(5),
            "longitude": longitude,
            "site_type": rng.choice(["managed", "unmanaged", "unknown"], count),
            "open_year": opened,
            "close_year": closed,
            "waste_in_place_t": np.where(kind < 2 / 3, in_place, np.nan),
            "waste_in_place_year": np.where(kind < 2 / 3, year, np.nan),
            "annual_waste_t": rate,
            "annual_waste_year": year,
            "collection_start_year": np.where(kind < 1 / 3, opened + 5, np.nan),
        }
    )
    gas = pd.DataFrame({"site_id": sites["site_id"], "year": 2022, "lfg_m3_per_h": (in_place / 5000).round(1)})
    sites.to_csv(scratch / "sites.csv", index=False)
    gas[kind < 0.1].assign(methane_fraction=0.5).to_csv(scratch / "gas.csv", index=False)
    return ["--sites", scratch / "sites.csv", "--gas", scratch / "gas.csv"]


def ingest(scratch):
    for count, target in ((100_000, "5 s"), (1_000_000, "ten times that")):
        seconds, megabytes, _ = lfgpipe("check", *synthetic_list(scratch, count))
        report(f"`check` (ingest and assign), {count:,} sites", f"{seconds:.1f} s, {megabytes:,.0f} MB", target)


def large(scratch, count, target):
    out, arguments = scratch / "large", [*synthetic_list(scratch, count), "--set", "keep_site_years=headline"]
    seconds, megabytes, jobs = run(out, *arguments, *CORE)
    figure = f"{seconds:.0f} s, {megabytes:,.0f} MB, {jobs['project']} shards"
    report(f"{count:,} sites, all models, cold", figure, f"{target}, 2 GB")
    report("Writing its rows to Parquet alone", parquet_alone(out, scratch))
    seconds, megabytes, _ = run(out, *arguments, *CORE[:2])
    size = (out / "report.html").stat().st_size / 1e6
    report("A rerun that adds report and exports", f"{seconds:.0f} s, {megabytes:,.0f} MB; page {size:.1f} MB")
    files = {(s := path.lstat()).st_ino: s.st_size for path in out.rglob("*")}
    report("Its folder on disk", f"{sum(files.values()) / 1e9:.1f} GB")


PARTS = {
    "kernel": kernel,
    "us": us,
    "ingest": ingest,
    "100k": lambda scratch: large(scratch, 100_000, "90 s"),
    "1m": lambda scratch: large(scratch, 1_000_000, "900 s"),
}

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Figure | Target |\n|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory(prefix="lfgpipe-benchmark-") as folder:
            PARTS[part](Path(folder))
