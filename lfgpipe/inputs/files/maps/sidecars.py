"""A shapefile's sidecar files."""

from collections.abc import Iterable
from pathlib import Path

SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_ENDINGS = ("cpg", "dbf", "prj", "shx")


def sidecar_names(shapefile: str, names: Iterable[str]) -> dict[str, str]:
    """Extension → the sidecar of the shapefile among `names`, ignoring case."""
    stem = shapefile.rpartition(".")[0] or shapefile
    exact_last = sorted(names, key=lambda name: (name.startswith(stem), name))
    by_lower = {name.lower(): name for name in exact_last}
    return {ending: by_lower[name] for ending in _ENDINGS if (name := f"{stem}.{ending}".lower()) in by_lower}


def sidecars(path: Path) -> dict[str, Path]:
    """Ending → path. There are none unless the file is a shapefile."""
    with path.open("rb") as file:
        if file.read(len(SHAPEFILE_SIGNATURE)) != SHAPEFILE_SIGNATURE:
            return {}
    beside = (each.name for each in path.parent.iterdir() if each.is_file() and each != path)
    return {ending: path.with_name(name) for ending, name in sidecar_names(path.name, beside).items()}
