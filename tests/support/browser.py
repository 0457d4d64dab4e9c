"""Chromium with no network, for the tests of report.html."""

import io
import shutil
from contextlib import contextmanager

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright


@contextmanager
def chromium():
    """Yields a function that opens a result folder's report. A script error or a request fails the tests.

    Start it after the runs, because Snakemake cannot run inside Playwright's event loop.
    """
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on PATH")
    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        context = browser.new_context(offline=True, permissions=["clipboard-read", "clipboard-write"])

        def visit(out, width=375, height=700):
            page = context.new_page()
            page.set_viewport_size({"width": width, "height": height})
            page.on("pageerror", troubles.append)
            page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
            page.on("request", lambda request: request.url.startswith("http") and troubles.append(request.url))
            page.goto((out / "report.html").as_uri())
            return page

        yield visit
    assert not troubles


def choose(page, model, scenario, year):
    for label, value in (("Model", model), ("Scenario", scenario), ("Year", year)):
        page.get_by_label(label).select_option(str(value))
    page.wait_for_function("() => !waiting.size")


def cells(page, rows):
    """The text of each cell of the rows that the selector finds."""
    return page.eval_on_selector_all(rows, "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))")


def number(text):
    return float(text.replace(",", ""))


def saved(page, table):
    with page.expect_download() as download:
        page.locator(table).get_by_text("Save as CSV").click()
    return pd.read_csv(download.value.path(), dtype={"site_id": str})


def copied(page, table):
    page.bring_to_front()
    page.locator(table).get_by_text("Copy", exact=True).click()
    page.locator(table).get_by_text("Copied").wait_for()
    return pd.read_csv(io.StringIO(page.evaluate("navigator.clipboard.readText()")), sep="\t")


def place_on(page, chart, x, y):
    """Scroll to a chart, and find a point of its axes in the window."""
    script = """async ([selector, x, y]) => {
        const chart = document.querySelector(selector);
        chart.scrollIntoView({ block: "center" });
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        const [box, { xaxis, yaxis }] = [chart.getBoundingClientRect(), chart._fullLayout];
        return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
    }"""
    return page.evaluate(script, [chart, x, y])


def tooltip_at(page, chart, x, y):
    page.mouse.move(*place_on(page, chart, x, y))
    return page.inner_text("#tooltip") if page.is_visible("#tooltip") else ""


def lines_of(page, chart):
    """The name of each series of a chart → its values."""
    return dict(page.eval_on_selector(chart, "chart => chart.data.map(({ name, y }) => [name, y])"))
