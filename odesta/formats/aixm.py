"""Reading the airspaces of an AIXM 5.1 message, with the geometry that the OGC's aviation profile allows."""

import math
import re
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from shapely.ops import substring

from odesta.formats.arcs import arc_points
from odesta.formats.features import MOST_POINTS, Drawing, Feature, line_of, polygon_of
from odesta.formats.text import FormatError, OtherContent
from odesta.formats.units import METRES_PER_FOOT
from odesta.geometry.pieces import polygons_in
from odesta.geometry.projection import METRES_PER_NM, Projection

_NM = {"m": 1 / METRES_PER_NM, "km": 1000 / METRES_PER_NM, "nm": 1.0, "nmi": 1.0}
_NM |= {"ft": METRES_PER_FOOT / METRES_PER_NM, "mi": 5280 * METRES_PER_FOOT / METRES_PER_NM}
_ARCS = ("ArcByCenterPoint", "CircleByCenterPoint")
_CUTS = ("SUBTR", "INTERS")
"""The operations by which a component takes from the earlier ones. The others add to them."""
_STEP_DEG = 0.1
"""A line that is straight in degrees, such as a parallel, gets corners this far apart."""
_MOST_LINKS = 10_000

_Points = list[tuple[float, float]]


def is_aixm(root: Element) -> bool:
    return root.tag.startswith("AIXM") or next(root.iter("AirspaceTimeSlice"), None) is not None


def parse_aixm(root: Element) -> Drawing:
    """Return a feature for each volume of each airspace. Its properties are its floor and its ceiling."""
    message = _Message(root)
    features = [each for airspace in root.iter("Airspace") for each in message.features(airspace)]
    if not features:
        raise OtherContent("it is AIXM with no airspace volumes; give a message in AIXM 5.1 that has some")
    return Drawing(features)


def _attribute(element: Element, name: str) -> str:
    """Return an attribute whatever its prefix, or an empty text."""
    return next((value for key, value in element.attrib.items() if key.rpartition(":")[2] == name), "")


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _current(airspace: Element) -> Element:
    """Return the last time slice that has a geometry, passing over temporary changes."""
    slices = [
        each for each in airspace.iter("AirspaceTimeSlice") if _text(each, "interpretation") != "TEMPDELTA"
    ]
    drawn = [each for each in slices if each.find(".//AirspaceVolume") is not None]
    return drawn[-1] if drawn else Element("AirspaceTimeSlice")


def _components(time_slice: Element) -> list[Element]:
    found = [
        each
        for each in time_slice.iter("AirspaceGeometryComponent")
        if each.find("*/AirspaceVolume") is not None
    ]
    return sorted(found, key=lambda each: int(re.sub(r"\D", "", _text(each, "operationSequence"))[:9] or 0))


def _level(volume: Element, *tags: str) -> str | None:
    """Return the first of some limits that a volume has, as a text with its unit and its datum."""
    for tag in tags:
        if (limit := volume.find(tag)) is not None and (value := _text(limit, ".")):
            if not re.search(r"\d", value):
                return value
            unit, datum = limit.get("uom", ""), "AGL" * (_text(volume, f"{tag}Reference") == "SFC")
            return f"FL{value}" if unit == "FL" else f"{value} {unit} {datum}"
    return None


def _numbers(element: Element) -> list[float]:
    try:
        numbers = [float(word) for word in (element.text or "").split()]
    except ValueError:
        numbers = []
    if not numbers or not all(map(math.isfinite, numbers)):
        raise FormatError(f"it has the {element.tag} {(element.text or '').strip()[:40]!r}; give numbers")
    return numbers


def _child(element: Element, tag: str) -> Element:
    if (found := element.find(tag)) is None:
        raise FormatError(f"an element {element.tag} has no {tag}; add it")
    return found


def _length_nm(element: Element) -> float:
    unit = re.sub(r"^\[|_i\]$", "", element.get("uom", "").lower())
    if unit not in _NM:
        raise FormatError(f"its {element.tag} has the unit {unit[:20]!r}; give it in m, km, ft or [nmi_i]")
    return _numbers(element)[0] * _NM[unit]


def _between(border: _Points, start: tuple[float, float], end: tuple[float, float]) -> _Points:
    """Return the part of a border from its point nearest to one place to that nearest to another."""
    line = line_of(border)
    return list(substring(line, *line.project(shapely.points([start, end]))).coords)


class _Message:
    """The elements of one message, which may refer to each other. Its points have the longitude first."""

    def __init__(self, root: Element) -> None:
        self._parents = {child: parent for parent in root.iter() for child in parent}
        self._linked = {name: each for each in root.iter() if (name := _attribute(each, "id"))}
        airspaces = [each for each in root.iter("Airspace") if _components(_current(each))]
        self._linked |= {_text(each, "identifier"): each for each in (*airspaces, *root.iter("GeoBorder"))}
        self._links_left = 0

    def features(self, airspace: Element) -> Iterator[Feature]:
        time_slice = _current(airspace)
        name, code = _text(time_slice, "name"), _text(time_slice, "designator")
        components = _components(time_slice)
        for number, component in enumerate(components):
            if _text(component, "operation") not in _CUTS:
                volume = _child(component, "*/AirspaceVolume")
                levels = {
                    "floor": _level(volume, "minimumLimit", "lowerLimit"),
                    "ceiling": _level(volume, "upperLimit", "maximumLimit"),
                }
                shapes = partial(self._shapes, components[number:])
                yield Feature(name or code, "area", shapes, (code,) if code else (), levels)

    def _shapes(self, components: list[Element]) -> list[shapely.Geometry]:
        self._links_left = _MOST_LINKS
        try:
            return list(self._cut(components))
        except RecursionError:
            raise FormatError("its links run in a circle; give it an outline of its own") from None

    def _cut(self, components: list[Element]) -> list[shapely.Polygon]:
        """Return the first component's outline, less what later ones take from it at any level."""
        own, *later = components
        polygons = self._outline(_child(own, "*/AirspaceVolume"))
        for component in later:
            if (operation := _text(component, "operation")) in _CUTS:
                volume = _child(component, "*/AirspaceVolume")
                other = shapely.union_all(shapely.make_valid(self._outline(volume)))
                combine = shapely.difference if operation == "SUBTR" else shapely.intersection
                parts = combine(shapely.make_valid(polygons), other)
                polygons = [polygon for part in parts for polygon in polygons_in(part)]
        return polygons

    def _follow(self, link: Element) -> Element:
        """Return the element that another holds, or that it links to."""
        if len(link):
            return link[0]
        address, self._links_left = _attribute(link, "href"), self._links_left - 1
        if self._links_left < 0:
            raise FormatError(f"it follows more than {_MOST_LINKS:,} links; give it an outline of its own")
        if not address or (name := re.sub(r"^(#|urn:uuid:)", "", address)) not in self._linked:
            title = _attribute(link, "title") or address
            raise FormatError(
                f"it links to {title[:60]!r}, which is not in the file; add that, or its corners"
            )
        return self._linked[name]

    def _outline(self, volume: Element) -> list[shapely.Polygon]:
        if patches := volume.findall("horizontalProjection//PolygonPatch"):
            sides = ([*patch.findall("exterior"), *patch.findall("interior")] for patch in patches)
            return [polygon_of([self._points(ring) for ring in rings]) for rings in sides]
        if (link := volume.find("contributorAirspace//theAirspace")) is not None:
            components = _components(_current(self._follow(link)))
            added = (n for n, each in enumerate(components) if _text(each, "operation") not in _CUTS)
            return [polygon for number in added for polygon in self._cut(components[number:])]
        if volume.find("centreline/*") is None:
            raise FormatError("it has a volume with no outline; give it a horizontalProjection")
        line = line_of(self._points(_child(volume, "centreline")))
        plane = Projection.amid(shapely.get_coordinates(line)[:, ::-1])
        half_nm = _length_nm(_child(volume, "width")) / 2
        corridor = shapely.transform(line, plane.from_written).buffer(half_nm, cap_style="flat")
        return polygons_in(shapely.transform(corridor, plane.to_written))

    def _points(self, element: Element) -> _Points:
        """Return the points of a ring, a curve, one of its segments or one point, in order."""
        tag = element.tag
        if tag in ("pos", "posList"):
            return self._positions(element)
        if tag in _ARCS:
            return self._arc(element)
        if tag in ("curveMember", "pointProperty", "pointRep"):
            return self._points(self._follow(element))
        if tag == "GeoBorder":
            return (
                self._points(element.findall(".//border")[-1])
                if element.find(".//border/*") is not None
                else []
            )
        if tag in ("Arc", "ArcString", "Circle", "CubicSpline", "OrientableCurve"):
            raise FormatError(f"it is drawn with the element {tag}, which is not read; give points there")
        parts = [self._points(child) for child in element]
        for number, child in enumerate(element if tag == "Ring" and all(parts) and parts[1:] else ()):
            if child.tag == "curveMember" and self._is_border(self._follow(child)):
                parts[number] = _between(
                    parts[number], parts[number - 1][-1], parts[(number + 1) % len(parts)][0]
                )
        points = [point for part in parts for point in part]
        if len(points) > MOST_POINTS:
            raise FormatError(f"it has more than {MOST_POINTS:,} points; thin it out")
        if tag == "LineStringSegment" and len(set(points)) > 1:
            return list(line_of(points).segmentize(_STEP_DEG).coords)
        return points

    def _is_border(self, element: Element) -> bool:
        """Return whether an element is a national border or a coast, or the curve of one."""
        return element.tag == "GeoBorder" or self._parents.get(element, element).tag == "border"

    def _inherited(self, element: Element, name: str) -> str:
        while name not in element.attrib and element in self._parents:
            element = self._parents[element]
        return element.get(name, "")

    def _latitude_first(self, element: Element) -> bool:
        system = self._inherited(element, "srsName")
        if not re.search(r"(?i)(^|[:/]4326|CRS:?84)$", system):
            raise FormatError(f"it has the srsName {system[:60]!r}; save it in EPSG:4326 or CRS84")
        return not system.endswith("84")

    def _positions(self, element: Element) -> _Points:
        numbers, size = _numbers(element), 3 if self._inherited(element, "srsDimension") == "3" else 2
        if len(numbers) % size:
            raise FormatError(f"it has a {element.tag} of {len(numbers)} numbers; give {size} for each point")
        points = np.reshape(numbers, (-1, size))[:, [1, 0] if self._latitude_first(element) else [0, 1]]
        if (np.abs(points) > (360, 90)).any():
            raise FormatError(
                "it has a latitude past 90; check that its srsName fits the order of its numbers"
            )
        return [(x, y) for x, y in points.tolist()]

    def _arc(self, arc: Element) -> _Points:
        """Return an arc. Its angles run from the first axis towards the second, which sets their sense."""
        if not (centres := [point for child in arc for point in self._points(child)]):
            raise FormatError(f"an element {arc.tag} has no centre; add its pos")
        radius_nm, start, end = _length_nm(_child(arc, "radius")), 0.0, 360.0
        if arc.tag == "ArcByCenterPoint":
            start, end = (_numbers(_child(arc, tag))[0] for tag in ("startAngle", "endAngle"))
        if not self._latitude_first(arc):
            start, end = 90 - start, 90 - end
        try:
            return list(
                arc_points(centres[0][::-1], (radius_nm, radius_nm), start, max(min(end - start, 360), -360))
            )
        except FormatError as error:
            raise FormatError(f"an arc {error}") from None
