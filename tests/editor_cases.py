"""A small design to edit, and a session on it."""

import json
from contextlib import contextmanager

from shapely import LineString, Polygon

from cases import EAST, WEST, two_entries
from odesta import load_case
from odesta.editor.edits import EDIT
from odesta.editor.opening import opened

JUNCTION = (20, 28)
SECTORS = {
    "S1": [(0, 0), (12, 0), (12, 20), JUNCTION, (20, 40), (0, 40)],
    "S2": [(12, 0), (40, 0), (40, 28), JUNCTION, (12, 20)],
    "S3": [JUNCTION, (40, 28), (40, 40), (20, 40)],
}


def editor_case(**settings):
    return load_case(two_entries(), {"sectors.count": 3, "interaction.clearance_nm": 3} | settings)


def design_file(folder, locked=(), more=(), sectors=SECTORS):
    """Write the two routes, three sectors and `more` features, each a kind and a shape that is locked."""
    named = [
        *(("route", name, LineString(points)) for name, points in (("W", WEST), ("E", EAST))),
        *(("sector", name, Polygon(points)) for name, points in sectors.items()),
    ]
    features = [
        ({"kind": kind, "name": name, "locked": name in locked}, shape) for kind, name, shape in named
    ]
    features += [({"kind": kind, "locked": True}, shape) for kind, shape in more]
    listed = [
        {"type": "Feature", "properties": own, "geometry": each.__geo_interface__} for own, each in features
    ]
    (path := folder / "given.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": listed})
    )
    return path


@contextmanager
def session_in(folder, case=None, time_limit=2):
    with opened(case or editor_case(), design_file(folder), folder / "out", time_limit, 0, None) as (
        session,
        _,
    ):
        yield session


def handle_at(shown, *places):
    return next(each for each in shown["handles"] if sorted(map(tuple, each["at"])) == sorted(places))


def edited(session, kind, *places, **fields):
    """Edit the point at a place, or the line between two, and return what is then shown."""
    handle = handle_at(session.shown(0), *places)
    target = {"edit": kind, "layer": handle.get("layer"), "points": handle["points"]}
    return session.apply(EDIT.validate_python(target | fields), 0)
