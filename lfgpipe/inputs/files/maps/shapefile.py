"""Shapefiles: the shapes in a .shp, and their fields, index, coordinate system and encoding in files beside it."""

import codecs
import re
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

import pyarrow as pa

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.files.cell_grid import Grid, from_arrow
from lfgpipe.inputs.files.encoding import Encoding, find_encoding, not_valid
from lfgpipe.inputs.files.maps.crs import refuse_linked
from lfgpipe.inputs.files.maps.features import Points, add_points
from lfgpipe.inputs.files.maps.gdal import read_layer
from lfgpipe.inputs.files.maps.sidecars import SHAPEFILE_SIGNATURE

_NAME_LENGTH = 10
# Every byte is a character of it, so GDAL hands the text over unchanged.
_AS_BYTES = "ISO-8859-1"
# Byte 29 of a .dbf → its code page. The values for "Windows" and "the local one" are set whatever the text is.
_LANGUAGE_DRIVERS = {
    0x01: 437, 0x02: 850, 0x13: 932, 0x26: 866, 0x4D: 936, 0x4E: 949, 0x4F: 950, 0x50: 874, 0x64: 852, 0x65: 866,
    0x78: 950, 0x79: 949, 0x7A: 936, 0x7B: 932, 0x7C: 874, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253,
    0xCC: 1257,
}  # fmt: skip


def _row_count(dbf: bytes) -> int:
    return int.from_bytes(dbf[4:8], "little")


def _refuse_incomplete(parts: Mapping[str, bytes], file: str) -> None:
    if missing := [f".{ending}" for ending in ("dbf", "shx") if ending not in parts]:
        raise InputError(
            f"{file}: a shapefile needs its {' and '.join(missing)} beside it, under the same name. "
            "Put its files in one folder, or in one zip; a web address must be that of a zip."
        )
    if not parts["shx"].startswith(SHAPEFILE_SIGNATURE) or len(parts["dbf"]) < 32:
        raise InputError(f"{file}: its .shx or .dbf is damaged. Export the layer again.")
    if len(parts["shp"]) < 2 * int.from_bytes(parts["shp"][24:28], "big"):
        raise InputError(f"{file}: it is shorter than its header says. Copy or export it again.")
    shapes, rows = (len(parts["shx"]) - 100) // 8, _row_count(parts["dbf"])
    if shapes != rows:
        raise InputError(f"{file}: it has {shapes:,} shapes, but its .dbf has {rows:,} rows. Export the layer again.")


def _code_page_file(content: bytes) -> str | None:
    """The encoding that a .cpg names, as `UTF-8`, `1252`, `ANSI 1251` or `88591`."""
    name = content[:40].decode("ascii", "ignore").strip().upper()
    name = re.sub(r"^8859-?", "ISO-8859-", name)
    name = re.sub(r"^(?:ANSI|OEM)?\s*(\d+)$", r"CP\1", name).replace("CP65001", "UTF-8")
    try:
        return codecs.lookup(name).name if "a".encode(name) == b"a" else None
    except (LookupError, ValueError):
        return None


def _decoded(text: str, encoding: str) -> str:
    """A field has a width in bytes, so its last character may be cut in two. That part is dropped."""
    raw = text.encode(_AS_BYTES)
    return raw.decode() if raw.isascii() else codecs.getincrementaldecoder(encoding)().decode(raw)


def _encoding(fields: pa.Table, parts: Mapping[str, bytes], file: str, reading: ReadOptions) -> Encoding:
    """The encoding: from the config, the .cpg, valid UTF-8, the .dbf's language driver, or else a guess."""
    if stated := reading.encoding or _code_page_file(parts.get("cpg", b"")):
        return Encoding(stated)
    columns = (column.unique().drop_null() for column in fields.columns if pa.types.is_string(column.type))
    texts = [*fields.column_names, *(text for column in columns for text in column.to_pylist())]
    texts = [text for text in texts if not text.isascii()]
    try:
        if not texts or not "".join(_decoded(text, "utf-8") for text in texts).isascii():
            return Encoding("utf-8")
    except UnicodeError:
        pass
    if page := _LANGUAGE_DRIVERS.get(parts["dbf"][29]):
        return Encoding(f"cp{page}")
    return find_encoding("\n".join(texts).encode(_AS_BYTES), file, reading.run.country)


def _decoded_fields(fields: pa.Table, encoding: str) -> pa.Table:
    def decoded(column: pa.ChunkedArray) -> pa.Array:
        coded = column.combine_chunks().dictionary_encode()
        texts = [_decoded(text, encoding) for text in coded.dictionary.to_pylist()]
        return pa.array(texts, pa.string()).take(coded.indices)

    columns = [decoded(column) if pa.types.is_string(column.type) else column for column in fields.columns]
    return pa.table(columns, names=[_decoded(name, encoding) for name in fields.column_names])


def _whole_names(field: str, native: Collection[str]) -> list[str]:
    """The native columns that a field's name could be cut from. Programs number the names that would be alike."""
    if len(field) != _NAME_LENGTH or field.lower() in native:
        return []
    stem = re.sub(r"_?\d+$", "", field.lower())
    return [name for name in native if len(name) > _NAME_LENGTH and len(stem) >= 7 and name.startswith(stem)]


def _restore_names(fields: pa.Table, reading: ReadOptions, setting: str) -> tuple[pa.Table, list[tuple[str, str]]]:
    """Restore truncated field names that match one column and lost no unit. Also returns the warnings."""
    native = INPUTS.get(setting.removeprefix("read."), {})
    named = {title.lower() for source in reading.columns.values() for title in source.references}
    named |= {title.lower() for title in reading.filter_headers}
    names, doubtful = [], []
    for field in fields.column_names:
        whole = [] if field.lower() in named else _whole_names(field, native)
        is_certain = len(whole) == 1 and whole[0].startswith(field.lower()) and not native[whole[0]].dimension
        names.append(whole[0] if is_certain else field)
        if whole and not is_certain:
            doubtful.append(f"'{field}' may be {' or '.join(whole)}")
    message = (
        f"A shapefile cuts names to {_NAME_LENGTH} characters, so these were not read: {'; '.join(doubtful)}. "
        f"Map each under `{setting}.columns`."
    )
    return fields.rename_columns(names), [("column_not_read", message)] if doubtful else []


def read_shapefile(parts: Mapping[str, bytes], file: str, sheet: str, reading: ReadOptions, setting: str) -> Grid:
    """`parts` holds the content of each of its files by its ending, such as `dbf`."""
    _refuse_incomplete(parts, file)
    crs = parts.get("prj", b"").decode("utf-8-sig", "replace").strip()
    refuse_linked(crs, file, setting)
    with tempfile.TemporaryDirectory(prefix="lfgpipe-", ignore_cleanup_errors=True) as scratch:
        for ending in ("shp", "shx", "dbf"):
            Path(scratch, f"layer.{ending}").write_bytes(parts[ending])
        layer = read_layer(Path(scratch, "layer.shp"), file, encoding=_AS_BYTES)
    encoding = _encoding(layer.fields, parts, file, reading)
    try:
        fields = _decoded_fields(layer.fields, encoding.name)
    except UnicodeError:
        raise not_valid(encoding.name, file, setting) from None
    fields, cut_names = _restore_names(fields, reading, setting)
    grid = from_arrow(fields, sheet)
    grid.notes.append("shapefile")
    grid.note_encoding(encoding, setting)
    grid.warnings += layer.warnings + cut_names
    if deleted := _row_count(parts["dbf"]) - len(fields):
        message = f"{deleted:,} rows of the .dbf are marked as deleted. They were neither read nor counted."
        grid.warnings.append(("row_skipped", message))
    return add_points(grid, Points(layer.points.x, layer.points.y, crs or None), file, reading, setting)
