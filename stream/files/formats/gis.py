"""GPX, KML, KMZ, GeoPackage and zipped Shapefiles through GDAL, and Parquet through pyarrow.

GDAL can follow a file's references to other files and to addresses. So it gets a copy in an empty
folder, and while it reads, it has no driver but the one for that format.
"""

import json
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

from stream.files.content import Content
from stream.files.formats.json_records import as_table
from stream.files.items import Table, UnreadableFile
from stream.network.errors import quote

_START = re.compile(rb"(PAR1)|(SQLite) format|(PK)\x03\x04")
_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(gpx|kml)\b", re.DOTALL)
_SUFFIXES = {"PAR1": "parquet", "SQLite": "gpkg", "PK": "zip"}
_DRIVERS = {".gpx": "GPX", ".kml": "LIBKML", ".gpkg": "GPKG", ".shp": "ESRI Shapefile"}
_ZIPPED = (*_DRIVERS, ".shx", ".dbf", ".prj", ".cpg")
_CONTAINER = re.compile(
    rb"<!\[CDATA\[.*?\]\]>|<!--.*?-->|<(/?)(?:\w+:)?(?:Folder|Document)(?:\s[^<>]*)?(?<!/)>",
    re.DOTALL,
)
_FEW_FOLDERS = 20
_NAMED_LAYERS = 8
Feature = dict[str, Any]


def recognises(content: Content) -> bool:
    is_workbook = re.search(rb"(?s)PK\x03\x04.{26}(\[Content_Types]|xl/|docProps/)", content.magic)
    return bool(_ROOT.match(content.head) or (_START.match(content.magic) and not is_workbook))


def read(content: Content) -> Table:
    content.observer.counted = "record"
    found = features(content, "Point")
    first = next(found, {})
    return as_table(enumerate(chain([first], found) if first else (), 1), first.get("crs"))


def features(content: Content, kind: str) -> Iterator[Feature]:
    """Those of the layers that have this kind of geometry, as GeoJSON in degrees."""
    start, root = _START.match(content.magic), _ROOT.match(content.head)
    suffix = root[1] if root else _SUFFIXES[b"".join(start.groups(b"")).decode()] if start else ""
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"data.{suffix}")
            with path.open("w+b") as file:
                content.copy_to(file)
            if suffix == "parquet":
                yield from _parquet(path)
            else:
                yield from _layers(_unzip(path) if suffix == "zip" else path, content, kind)
    except ImportError:
        raise UnreadableFile(
            f"to read a {suffix} file, run: pip install 'rangecast[gis]'"
        ) from None
    except UnreadableFile:
        raise
    except Exception as error:  # The libraries pass on whatever their parsers raise.
        raise UnreadableFile(f"it is not a valid {suffix} file: {quote(str(error))}") from None


def _unzip(path: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        names = [Path(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
        mains = [name for name in names if name.suffix.lower() in _DRIVERS]
        if len(mains) != 1:
            raise UnreadableFile("a zip archive must hold one GIS file; else unpack it first")
        for name in names:
            if name.with_suffix("") == mains[0].with_suffix("") and name.suffix.lower() in _ZIPPED:
                path.with_suffix(name.suffix.lower()).write_bytes(archive.read(name.as_posix()))
    return path.with_suffix(mains[0].suffix.lower())


@contextmanager
def _only_driver(name: str) -> Iterator[None]:
    import pyogrio
    from pyogrio._ogr import _register_drivers

    others = ",".join(pyogrio.list_drivers().keys() - {name})
    try:
        pyogrio.set_gdal_config_options(
            {"GDAL_SKIP": others, "OGR_SQLITE_STATIC_VIRTUAL_OGR": "NO"}
        )
        _register_drivers()
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        pyogrio.set_gdal_config_options({"GDAL_SKIP": None, "OGR_SQLITE_STATIC_VIRTUAL_OGR": None})
        _register_drivers()


def _layers(path: Path, content: Content, kind: str) -> list[Feature]:
    import pyogrio

    if path.suffix in (".gpx", ".kml") and b"<!ENTITY" in path.read_bytes().replace(b"\0", b""):
        raise UnreadableFile("it declares XML entities, which are refused")
    layers = {}
    chosen = content.options.sheet
    if path.suffix == ".kml" and chosen is None:
        _merge_folders(path, content)
    with _only_driver(_DRIVERS[path.suffix]):
        listed = [name for name, _ in pyogrio.list_layers(path)]
        if chosen is not None and chosen not in listed:
            raise UnreadableFile(f"--sheet {quote(chosen)} is none of {_some(listed)}")
        for name in listed if chosen is None or path.suffix == ".gpx" else [chosen]:
            about, table = pyogrio.read_arrow(path, layer=name, datetime_as_string=True)
            layers[name] = _rows(table, about["geometry_name"] or "wkb_geometry", about["crs"])
    if path.suffix == ".gpx":
        _name_track_points(layers)
    names = [n for n, rows in layers.items() if any(kind in str(r.get("geometry")) for r in rows)]
    if chosen is not None and chosen not in names:
        raise UnreadableFile(f"--sheet {quote(chosen)} has no points")
    if not names and kind == "Point":
        raise UnreadableFile("none of its layers has points; a line can be a --route")
    if len(names) > 1 and not chosen:
        content.observer.note(f"layers {_some(names)} (--sheet picks one)")
    return [row for name in ([chosen] if chosen else names) for row in layers[name]]


def _merge_folders(path: Path, content: Content) -> None:
    """GDAL parses the whole file again for each folder, so many folders are made one."""
    data = path.read_bytes()
    tags = [tag for tag in _CONTAINER.finditer(data) if tag[1] is not None]
    if (count := sum(not tag[1] for tag in tags)) <= _FEW_FOLDERS:
        return
    kept = [data[before.end() : after.start()] for before, after in pairwise(tags)]
    path.write_bytes(data[: tags[0].end()] + b"".join(kept) + data[tags[-1].start() :])
    content.observer.note(f"all of its {count - 1:,} folders (--sheet picks one by its name)")


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED_LAYERS:,} more" * (len(names) > _NAMED_LAYERS)
    return ", ".join(name[:60] for name in names[:_NAMED_LAYERS]) + more


def _name_track_points(layers: dict[str, list[Feature]]) -> None:
    """A track is a device, and a waypoint is one that stands there as long as the tracks last."""
    points = [each["properties"] for each in layers["track_points"]]
    for fields in points:
        track = layers["tracks"][fields["track_fid"]]["properties"]
        time, name = fields.get("time"), track.get("name", f"track {fields['track_fid'] + 1}")
        fields.clear()
        fields.update({"name": name, "time": time} if time else {})
    times = sorted(fields["time"] for fields in points if fields)
    layers["waypoints"] = [
        each | {"properties": {"name": each["properties"].get("name", n), **moment}}
        for n, each in enumerate(layers["waypoints"], 1)
        for moment in [{"time": time} for time in times[:1] + times[1:][-1:]] or [{}]
    ]
    if times:
        del layers["route_points"]


def _parquet(path: Path) -> Iterator[Feature]:
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}"))
        column = geo.get("primary_column")
        for batch in file.iter_batches():
            yield from _rows(batch, column, column and geo["columns"][column].get("crs", 4326))


def _rows(table: Any, geometry: str | None, crs: Any) -> list[Feature]:
    import shapely
    from pyproj import Transformer

    rows = [{k: v for k, v in row.items() if v is not None} for row in table.to_pylist()]
    if geometry not in table.column_names:
        return rows
    shapes = shapely.from_wkb([row.pop(geometry, None) for row in rows])
    if crs:
        to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
        shapes = shapely.transform(shapes, to_degrees, interleaved=False)
    feature = {"type": "Feature", "crs": None if crs else "unknown"}
    return [
        feature | {"properties": row, "geometry": text and json.loads(text)}
        for row, text in zip(rows, shapely.to_geojson(shapes), strict=True)
    ]
