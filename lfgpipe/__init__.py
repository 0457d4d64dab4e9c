"""National landfill-methane inventories under every published model.

The public Python interface is the names in ``__all__``; every other module is internal.
"""

from typing import TYPE_CHECKING, Any

from lfgpipe.core.errors import InputError

if TYPE_CHECKING:
    from lfgpipe.api import Projection, project, project_site

__version__ = "0.1.0"
__all__ = ["InputError", "Projection", "__version__", "project", "project_site"]


def __getattr__(name: str) -> Any:
    # Every workflow job imports this package, and most of them do not need pandas.
    if name in __all__:
        from lfgpipe import api

        return getattr(api, name)
    raise AttributeError(f"module 'lfgpipe' has no attribute {name!r}")
