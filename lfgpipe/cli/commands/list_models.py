"""lfgpipe models"""

from lfgpipe.config.schema import GAS_PARAMETERS
from lfgpipe.core.columns import SITES
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.models import MODELS
from lfgpipe.outputs.terminal.printing import say, table


def show(name: str | None) -> None:
    """List the models or, for one of them, its equation and what a config can set."""
    if name is None:
        for model in MODELS.values():
            say(f"{model.id:<21} {model.title}", f"{'':<21} Source: {model.source}")
            if model.caution:
                say(f"{'':<21} {model.caution}")
        by_name = ", ".join(model.id for model in MODELS.values() if not model.in_all)
        say("", f"`models: all` runs all but {by_name}.", "`lfgpipe models NAME` shows one's equation and parameters.")
        return
    if name not in MODELS:
        raise InputError(f"'{name}' is not a model. {suggestion(name, MODELS)}")
    model = MODELS[name]
    say(f"{model.id}: {model.title}", f"Source: {model.source}", *filter(None, [model.caution]), "")
    if equation := model.equation:
        say(*equation.lines, *filter(None, [equation.note]), "")
        table(["symbol", "meaning"], equation.symbols.items(), left=(0, 1))
        say("")
    columns = (*model.parameters, *(SITES[name] for name in GAS_PARAMETERS if not model.follows_reports))
    table(["parameter", "values", "meaning"], ([c.name, c.allowed, c.meaning] for c in columns), left=(0, 1, 2))
