"""The points of a road: a line in GeoJSON or a GIS file, or else the rows of a table in order."""

import json

import shapely

from stream.files.content import Content
from stream.files.formats import gis
from stream.files.items import BadRow, Observer, UnreadableFile
from stream.files.options import ReadOptions
from stream.files.reader import read_events


def read_route(path: str, observer: Observer) -> list[dict[str, float]]:
    """Each point has ``lat`` and ``lon``, or ``x`` and ``y``. Raises :class:`UnreadableFile`."""
    content = Content.open(path, ReadOptions(), observer)
    texts, is_planar = [], False
    if gis.recognises(content):
        features = list(gis.features(content, "LineString"))
        texts = [json.dumps(each.get("geometry")) for each in features]
        is_planar = any(each.get("crs") for each in features)
    elif content.head.lstrip().startswith("{"):
        texts = ["".join(content.text())]
    shapes = shapely.get_parts(shapely.get_parts(shapely.from_geojson(texts, on_invalid="ignore")))
    if lines := [shape for shape in shapes if shape.geom_type == "LineString"]:
        line = shapely.line_merge(shapely.MultiLineString(lines)) if lines[1:] else lines[0]
        if line.geom_type != "LineString":
            raise UnreadableFile("its lines do not join end to end; keep only those of one road")
        points = shapely.get_coordinates(line)
        if is_planar or abs(points).max() > 360:
            return [{"x": x, "y": y} for x, y in points.tolist()]
        return [{"lat": lat, "lon": lon} for lon, lat in points.tolist()]
    route = []
    for block in read_events(path, ReadOptions(columns="device=,time=,network="), observer, False):
        for item in block:
            if isinstance(item, BadRow):
                raise UnreadableFile(item.message, item.line)
            fields = json.loads(item.value)
            route.append(
                {axis: fields[axis] for axis in ("x", "y", "lat", "lon") if axis in fields}
            )
    return route
