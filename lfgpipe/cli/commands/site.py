"""lfgpipe site"""

from pathlib import Path

from lfgpipe.core.files import rename_with_retry, replacing
from lfgpipe.core.paths import sha256
from lfgpipe.core.text.names import file_stem
from lfgpipe.outputs import one_site
from lfgpipe.outputs.charts import figures
from lfgpipe.outputs.excel import site_workbook
from lfgpipe.outputs.terminal.printing import amount, result_folder, say, table
from lfgpipe.results.folder import manifest
from lfgpipe.results.folder.contents import CURRENT, SITE_FILES
from lfgpipe.results.folder.kept_files import EARLIER, EDITED
from lfgpipe.results.reading import Results


def _shown(value: float, text: object) -> str:
    if isinstance(text, str):
        return text
    return amount(value) if abs(value) >= 1e5 else f"{value:.6g}"


def _keep_if_changed(path: Path, replacement: Path) -> None:
    """Rename the file at `path`, unless it is as lfgpipe wrote it or equals its replacement."""
    written = (manifest.read(path.parent) or {}).get(path.name)
    if path.is_file() and sha256(path) not in (written, sha256(replacement)):
        reason = EDITED if written else EARLIER
        kept = reason.free_path(path)
        rename_with_retry(path.rename, kept)
        say(reason.message(path.name, kept))


def show(site_id: str, folder: Path | None, model: str | None, scenario: str, xlsx: bool, to: Path | None) -> None:
    """Print one site's years and parameters, and write its graph and, with `xlsx`, a workbook."""
    folder = result_folder(folder)
    with Results(folder) as results:
        site = one_site.read(results, site_id, model, scenario)
    say(site.title, f"{site.subtitle}; from {folder}", "")
    shown = list(one_site.HEADINGS)[: one_site.HANDBOOK_COLUMNS]
    formats = {"year": str, "collection_efficiency": lambda share: f"{share:.0%}" if share == share else ""}
    rows = ([formats.get(name, amount)(row[name]) for name in shown] for row in site.years.to_dict("records"))
    table([one_site.HEADINGS[name].replace(" (", "\n(") for name in shown], rows, left=())
    say("", *site.notes, "")
    rows = ([p.parameter, _shown(p.value, p.text), p.origin] for p in site.parameters.itertuples())
    table(["parameter", "value", "origin"], rows, left=(0, 2))

    # Inside the current run, so that the files go when it does and never show stale numbers.
    current = folder / CURRENT if (folder / CURRENT).is_dir() else folder
    stem = (to or current / SITE_FILES) / "-".join(["site", *map(file_stem, [site_id, site.model, scenario])])
    written = [stem.with_suffix(".png")]
    with replacing(written[0]) as partial:
        figures.save(site.chart, {"png": partial})
        if not to:
            _keep_if_changed(written[0], partial)
    say("", f"Graph: {stem}.png")
    if xlsx:
        written.append(stem.with_suffix(".xlsx"))
        with replacing(written[1]) as partial:
            site_workbook.write(site, partial)
            _keep_if_changed(written[1], partial)
        say(f"Workbook: {stem}.xlsx")
    if not to:
        manifest.add(stem.parent, {path.name: sha256(path) for path in written})
