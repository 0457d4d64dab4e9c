"""lfgpipe calibrate"""

from dataclasses import replace
from pathlib import Path

from lfgpipe.config.schema import Config, ModelChoice
from lfgpipe.core.errors import UserError
from lfgpipe.core.files import replacing
from lfgpipe.evaluation import calibration
from lfgpipe.models import FITTED_MODEL
from lfgpipe.outputs.terminal.printing import say
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved


def calibrate(config: Config, out: Path | None, by_site: bool, system_terms: bool) -> None:
    """Fit the model to the config's gas table, and write its table to the file or folder `out`."""
    model_id, form = FITTED_MODEL.id, FITTED_MODEL.fit
    assert form is not None
    # The config may already name the table that is about to be written.
    resolved = Resolved.of(config.model_copy(update={"calibration": None}))
    _, assigned = direct.read_and_assign(resolved)
    plain = ModelChoice(id=model_id, label=model_id)
    model = next((run for run in config.models if run.id == model_id), plain)
    alone = replace(resolved, config=resolved.config.model_copy(update={"models": [model]}))
    readings = calibration.gather(direct.model_runs(alone, assigned, model), form, system_terms)
    fit = calibration.calibrate(readings, form, resolved.tables, by_site)

    path = out if out and out.suffix == ".csv" else (out or Path()) / f"calibration-{fit.version}.csv"
    if not fit.fitted and path.exists() and path.read_text(encoding="utf-8") != fit.csv():
        raise UserError(*fit.notes, f"{path} was kept as it is. To write these defaults, choose another --out.")
    with replacing(path) as partial:
        partial.write_text(fit.csv(), encoding="utf-8")
    say(
        *fit.notes,
        "Meters show only the collected gas. So this methane potential (L0) rests on the collection efficiency",
        "that each site gives, or else the default. A lower true efficiency would mean a higher L0 and more emitted.",
        FITTED_MODEL.caution,
        f"Wrote {path}. To use it, set `calibration: {path}` and add `{model_id}` to `models`.",
    )
