"""Build the country outlines and bounding boxes from Natural Earth, as packed by npm's `world-atlas`.

Usage: build_outlines.py WORLD_ATLAS_TGZ COUNTRIES_CSV OUTLINES_JSON_GZ BOXES_CSV
"""

import csv
import gzip
import json
import sys
import tarfile
from pathlib import Path

import numpy as np


def outer_rings(topology: dict, geometry: dict) -> list[np.ndarray]:
    """A country's polygons as (longitude, latitude) rows, kept whole across the date line."""
    polygons = geometry["arcs"] if geometry["type"] == "MultiPolygon" else [geometry["arcs"]]
    rings = []
    for polygon in polygons:
        arcs = [np.cumsum(topology["arcs"][max(i, ~i)], axis=0)[:: 1 if i >= 0 else -1] for i in polygon[0]]
        ring = np.concatenate(arcs) * topology["transform"]["scale"] + topology["transform"]["translate"]
        ring[:, 0] = np.unwrap(ring[:, 0], period=360)
        if ring[:, 0].mean() < -180:
            ring[:, 0] += 360
        rings.append(ring)
    return rings


def main(package: str, countries: str, outlines: str, boxes: str) -> None:
    with tarfile.open(package) as archive:
        member = archive.extractfile("package/countries-50m.json")
        assert member is not None
        topology = json.load(member)
    with Path(countries).open(encoding="utf-8") as file:
        iso3 = {row["m49"]: row["country"] for row in csv.DictReader(file)}
    shapes, extents = [], []
    for geometry in topology["objects"]["countries"]["geometries"]:
        country = iso3.get(geometry.get("id"), "")
        if country == "ATA":
            continue
        for ring in outer_rings(topology, geometry):
            shapes.append(np.round(ring, 2).tolist())
            if country:
                extents.append([country, *np.round([*ring.min(axis=0), *ring.max(axis=0)], 2)])
    Path(outlines).write_bytes(gzip.compress(json.dumps(shapes, separators=(",", ":")).encode(), mtime=0))
    with Path(boxes).open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([["country", "west", "south", "east", "north"], *sorted(extents)])


if __name__ == "__main__":
    main(*sys.argv[1:])
