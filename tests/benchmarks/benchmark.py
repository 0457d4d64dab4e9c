"""The figures of docs/performance.md. Run with `make benchmark`, or name parts: kernel us api 100k.

The US part needs LFGPIPE_DATA. Memory is the largest resident size that any one process reached.
"""

import compileall
import gzip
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
from playwright.sync_api import sync_playwright

from lfgpipe.core.arrays import arrow
from lfgpipe.models.kernel import decay, integral
from lfgpipe.results.reading import table_files

ROOT = Path(__file__).resolve().parent.parent.parent
RELEASED = "80c8f16"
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


def environment(checkout):
    return os.environ | {"PYTHONPATH": str(checkout)}


def lfgpipe(*arguments, checkout=ROOT, code=0):
    """(seconds, megabytes, standard output)"""
    start = time.perf_counter()
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "lfgpipe", *map(str, arguments)]
    done = subprocess.run(command, cwd=checkout, env=environment(checkout), capture_output=True, text=True)
    if done.returncode != code:
        sys.exit(done.stderr)
    peak = int(done.stderr.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, peak, done.stdout


def peak_mb(out):
    logs = "".join(path.read_text() for path in (out / ".work" / "logs").iterdir())
    return max(map(float, re.findall(r"at most (\d+) MB", logs)), default=0)


def run(out, *arguments, checkout=ROOT):
    seconds, megabytes, output = lfgpipe("run", *arguments, "--out", out, "--cores", 2, "--json", checkout=checkout)
    return seconds, max(megabytes, peak_mb(out)), json.loads(output)["jobs"]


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


def folder_mb(out):
    """Hard links count once, as they do on disk."""
    sizes = {(facts := path.lstat()).st_ino: facts.st_size for path in out.rglob("*")}
    return sum(sizes.values()) / 1e6


def released_checkout(scratch):
    """The released commit, which runs on this environment's libraries."""
    checkout = scratch / "released"
    checkout.mkdir()
    archive = subprocess.run(["git", "archive", RELEASED], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=checkout, input=archive, check=True)
    for code in (checkout, ROOT):
        compileall.compile_dir(code / "lfgpipe", quiet=1)
    return checkout


def side_by_side(what, unit, work, checkouts, target, repeats=3):
    """The two checkouts take turns, so that a change in the machine's speed reaches both."""
    old, new = np.median([[work(checkout) for checkout in checkouts] for _ in range(repeats)], axis=0)
    report(what, f"{new:,.1f} {unit}; {old:,.1f} {unit} at {RELEASED}; {new / old:.2f} of it", target)


def us(scratch):
    if "LFGPIPE_DATA" not in os.environ:
        return report("US list", "not run: LFGPIPE_DATA is not set")
    checkouts = released_checkout(scratch), ROOT
    original = Path(os.environ["LFGPIPE_DATA"]) / "lmop" / "2024-09.xlsx"
    places = {checkout: (scratch / f"{n}.xlsx", scratch / f"us{n}") for n, checkout in enumerate(checkouts)}

    def again(checkout):
        sites, out = places[checkout]
        return run(out, "us", "--sites", sites, checkout=checkout)[0]

    def cold(checkout):
        sites, out = places[checkout]
        shutil.rmtree(out, ignore_errors=True)
        shutil.copyfile(original, sites)
        return again(checkout)

    def edited(checkout):
        book = openpyxl.load_workbook(places[checkout][0])
        sheet = book["LMOP Database"]
        sheet.cell(2, [cell.value for cell in sheet[1]].index("Waste in Place (tons)") + 1).value += 1000
        book.save(places[checkout][0])
        return again(checkout)

    side_by_side("The default US run", "s", cold, checkouts, "0.9")
    side_by_side("Its folder", "MB", lambda checkout: folder_mb(places[checkout][1]), checkouts, "0.5", 1)
    out = places[ROOT][1]
    report("Its largest process", f"{peak_mb(out):,.0f} MB", "1 GB")
    report("Writing its rows to Parquet alone", parquet_alone(out, scratch))
    side_by_side("Nothing changed", "s", again, checkouts, "3 s")
    side_by_side("One site edited", "s", edited, checkouts, "1")


# Milliseconds from a control's event to the next picture on the screen, and until the charts out of view are drawn too
ANSWER = """async ([id, value, section]) => {
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    document.getElementById(section).scrollIntoView();
    await painted();
    const [control, start] = [document.getElementById(id), performance.now()];
    control.value = value;
    control.dispatchEvent(new Event(id === "search" ? "input" : "change", { bubbles: true }));
    await painted();
    const shown = performance.now() - start;
    while (waiting.size) await painted();
    return [shown, performance.now() - start];
}"""
CONTROLS = {
    "choose-model": ["ghgrp_hh1", "ipcc_2006", "ghgrp_hh8"],
    "choose-scenario": ["capture_and_divert", "baseline"],
    "choose-year": ["2035", "1990", "2022"],
    "search": ["left out", "Texas", "county", ""],
}


def page(scratch):
    """The US report in Chromium. Each control is tried with each section that it changes in view."""
    if "LFGPIPE_DATA" not in os.environ:
        return report("US report", "not run: LFGPIPE_DATA is not set")
    lmop, file = Path(os.environ["LFGPIPE_DATA"]) / "lmop", scratch / "us" / "report.html"
    run(file.parent, "us", "--sites", lmop / "2024-09.xlsx", "--set", f"projects={lmop / 'projects-2022.xlsx'}")
    report("The US report.html", f"{file.stat().st_size / 1e6:.1f} MB", "10 MB")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1280, "height": 800})
        report("Opening it", f"{median_seconds(lambda: tab.goto(file.as_uri()), 3):.1f} s")
        for control, values in CONTROLS.items():
            sections = ["site-table"] if control == "search" else ["national", "years", "models", "chart-models"]
            times = [[tab.evaluate(ANSWER, [control, value, each]) for value in values * 3] for each in sections]
            shown, whole = np.median(times, axis=1).max(axis=0)
            report(f"`{control}`, in the slowest section", f"{shown:.0f} ms; the whole page {whole:.0f} ms", "200 ms")


def world(scratch):
    if "LFGPIPE_DATA" not in os.environ:
        return report("Every country", "not run: LFGPIPE_DATA is not set")
    runs = (["world"], ["us", "--sites", Path(os.environ["LFGPIPE_DATA"]) / "lmop" / "2024-09.xlsx"])
    times = [[run(scratch / f"{arguments[0]}{n}", *arguments)[0] for arguments in runs] for n in range(3)]
    ours, of_us = np.median(times, axis=0)
    report("Every country", f"{ours:.1f} s; {ours / of_us:.2f} of the US run", "1.5")
    report("Its folder", f"{folder_mb(scratch / 'world0'):,.0f} MB")


def tenfold(scratch):
    """The US list's size ten times over, with its config's scenario and uncertainty."""
    checkouts, arguments = (released_checkout(scratch), ROOT), synthetic_list(scratch, 24_000)

    def size(checkout):
        run(scratch / "out", "us", *arguments, checkout=checkout)
        megabytes = folder_mb(scratch / "out")
        shutil.rmtree(scratch / "out")
        return megabytes

    side_by_side("The folder of 24,000 sites", "MB", size, checkouts, "0.5", 1)


def api(scratch):
    figures = []
    for checkout in (released_checkout(scratch), ROOT):
        command = [sys.executable, Path(__file__).with_name("api_speed.py")]
        done = subprocess.run(command, env=environment(checkout), stdout=subprocess.PIPE, check=True)
        figures.append(json.loads(done.stdout))
    before, after = (pd.json_normalize(each).filter(like="project").iloc[0] for each in figures)
    for what, old in before.items():
        report(what, f"{after[what]:.3g} s; {old:.3g} s at {RELEASED}; {old / after[what]:.1f} times as fast")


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


def empty_space(scratch):
    synthetic_list(scratch, 3)
    (scratch / "blank.gz").write_bytes(gzip.compress((scratch / "sites.csv").read_bytes() + b"\n" * 20_000_000))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["Z1048576"] = "site_id"
    book.save(scratch / "stray.xlsx")
    for what, name, code in (("20 million blank lines", "blank.gz", 0), ("a stray cell at Z1048576", "stray.xlsx", 2)):
        seconds, megabytes, _ = lfgpipe("check", "--sites", scratch / name, code=code)
        report(f"`check`, {what}", f"{seconds:.1f} s, {megabytes:,.0f} MB", "5 s, 500 MB")


def large(scratch, count, target):
    out, arguments = scratch / "large", [*synthetic_list(scratch, count), "--set", "keep_site_years=headline"]
    seconds, megabytes, jobs = run(out, *arguments, *CORE)
    figure = f"{seconds:.0f} s, {megabytes:,.0f} MB, {jobs['project_shard']} shards"
    report(f"{count:,} sites, every model, cold", figure, f"{target}, 2 GB")
    report("Writing its rows to Parquet alone", parquet_alone(out, scratch))
    seconds, megabytes, _ = run(out, *arguments, *CORE[:2])
    size = (out / "report.html").stat().st_size / 1e6
    report("A rerun that adds report and exports", f"{seconds:.0f} s, {megabytes:,.0f} MB; page {size:.1f} MB")
    report("Its folder on disk", f"{folder_mb(out) / 1000:.1f} GB")


def large_with_uncertainty(scratch):
    out, arguments = scratch / "large", [*synthetic_list(scratch, 100_000), "--set", "keep_site_years=headline"]
    seconds, megabytes, _ = run(out, *arguments)
    figure = f"{seconds:.0f} s, {megabytes:,.0f} MB; folder {folder_mb(out) / 1000:.1f} GB"
    report("100,000 sites, every model, with 1,000 draws, report and exports", figure, "2 GB")


PARTS = {
    "kernel": kernel,
    "us": us,
    "page": page,
    "world": world,
    "api": api,
    "tenfold": tenfold,
    "ingest": ingest,
    "empty-space": empty_space,
    "100k-draws": large_with_uncertainty,
    "100k": lambda scratch: large(scratch, 100_000, "90 s"),
    "1m": lambda scratch: large(scratch, 1_000_000, "900 s"),
}

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Figure | Target |\n|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory(prefix="lfgpipe-benchmark-") as folder:
            PARTS[part](Path(folder))
