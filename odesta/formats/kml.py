"""Reading and writing KML."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import shapely

from odesta.formats.features import Drawing, Feature, line_of, polygon_of
from odesta.formats.text import FormatError, OtherContent, one_line

_WALL_DEG = 3e-4
"""A polygon that is not level, and this thin seen from above, is the wall of a volume and is left out."""


def parse_kml(root: Element) -> Drawing:
    if root.tag != "Placemark" and root.find(".//Placemark") is None:
        if root.find(".//NetworkLink") is not None:
            raise OtherContent("it only links to another KML file, which is not fetched; give that file")
        if root.tag not in ("kml", "Document", "Folder"):
            raise OtherContent(f"it is XML of the kind <{root.tag[:30]}>; convert it to GeoJSON or KML")
    return Drawing(list(_features(root, ())))


def _features(element: Element, folders: tuple[str, ...]) -> Iterator[Feature]:
    name = (element.findtext("name") or "").strip()
    if element.tag != "Placemark":
        for child in element:
            yield from _features(child, (*folders, name) if name else folders)
        return
    about = {each.get("name", "").lower(): each.findtext("value") for each in element.iter("Data")}
    about |= {each.get("name", "").lower(): each.text for each in element.iter("SimpleData")}
    aliases = (*folders, *(value.strip() for value in about.values() if value))
    name = name or (about.get("name") or "").strip()
    areas = list(element.iter("Polygon")) or list(element.iter("LinearRing"))
    for form, parts in (("area", areas), ("line", list(element.iter("LineString")))):
        if parts:
            yield Feature(name, form, partial(_shapes, parts), aliases, about)


def _shapes(parts: list[Element]) -> list[shapely.Geometry]:
    shapes = []
    for part in parts:
        sides = (part.findall("outerBoundaryIs") + part.findall("innerBoundaryIs")) or [part]
        rings = [_positions(each.text or "") for side in sides for each in side.iter("coordinates")] or [[]]
        flat = [[(x, y) for x, y, *_ in ring] for ring in rings]
        if part.tag == "LineString":
            shapes.append(line_of(flat[0]))
        elif not 0 < len(set(flat[0])) < 3:
            polygon, sloping = polygon_of(flat), len({tuple(point[2:]) for point in rings[0]}) > 1
            if not (sloping and polygon.area < _WALL_DEG * polygon.length / 2):
                shapes.append(polygon)
    return shapes


def _positions(text: str) -> list[list[float]]:
    points = []
    for position in _tuples(text):
        try:
            point = [float(number) for number in position.split(",")]
        except ValueError:
            point = []
        if len(point) not in (2, 3):
            raise FormatError(f"it has the position {position[:40]!r}; write it like 17.92,59.65")
        points.append(point)
    return points


def _tuples(text: str) -> list[str]:
    """Return the positions in a list of coordinates. Programs put spaces in them, and commas between."""
    spaced = [each.strip(",") for each in text.split() if each != ","]
    if {each.count(",") for each in spaced} in ({1}, {2}):
        return spaced
    tuples = [each.strip(",") for each in ",".join(part.strip() for part in text.split(",")).split()]
    if len(tuples) == 1 and len(numbers := tuples[0].split(",")) > 3:
        level = len(numbers) % 3 == 0 and len(set(numbers[2::3])) == 1
        if size := 3 if level else 2 if len(numbers) % 2 == 0 and len(numbers) % 3 else 0:
            return [",".join(numbers[start : start + size]) for start in range(0, len(numbers), size)]
    return tuples


Placemark = tuple[str, Mapping[str, str | float], shapely.Geometry, str]
"""A name, some data, a shape with the longitude first, and a colour as #RRGGBB."""


def kml_text(title: str, folders: Mapping[str, Iterable[Placemark]]) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add_element(root, "Document", name=one_line(title))
    for folder_name, placemarks in folders.items():
        folder = _add_element(document, "Folder", name=one_line(folder_name))
        for name, data, shape, colour in placemarks:
            placemark = _add_element(folder, "Placemark", name=one_line(name))
            style, blue_first = SubElement(placemark, "Style"), colour[5:7] + colour[3:5] + colour[1:3]
            _add_element(style, "IconStyle", color=f"ff{blue_first}", scale="0.6")
            _add_element(style, "LineStyle", color=f"ff{blue_first}", width="2")
            _add_element(style, "PolyStyle", color=f"70{blue_first}")
            extended = SubElement(placemark, "ExtendedData")
            for key, value in data.items():
                _add_element(extended, "Data", value=str(value)).set("name", key)
            _add_geometry(placemark, shape)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _add_element(parent: Element, tag: str, **texts: str) -> Element:
    element = SubElement(parent, tag)
    for key, text in texts.items():
        SubElement(element, key).text = text
    return element


def _add_geometry(parent: Element, shape: shapely.Geometry) -> None:
    def listed(part: shapely.Geometry) -> str:
        return " ".join(f"{(x + 180) % 360 - 180:.7f},{y:.7f}" for x, y in part.coords)

    if shape.geom_type == "Point":
        _add_element(parent, "Point", coordinates=listed(shape))
    elif shape.geom_type == "LineString":
        _add_element(parent, "LineString", tessellate="1", coordinates=listed(shape))
    elif shape.geom_type == "Polygon":
        polygon = _add_element(parent, "Polygon", tessellate="1")
        for number, ring in enumerate(shapely.get_rings(shape)):
            side = SubElement(polygon, "innerBoundaryIs" if number else "outerBoundaryIs")
            _add_element(side, "LinearRing", coordinates=listed(ring))
    else:
        several = SubElement(parent, "MultiGeometry")
        for part in shape.geoms:
            _add_geometry(several, part)
