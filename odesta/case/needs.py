"""Whether a case has the keys that its method needs, and none that exclude each other."""

from collections import Counter

from odesta.case import limits, schema
from odesta.case.draft import Draft
from odesta.case.wording import Place, item_at


def check_needs(draft: Draft) -> None:
    needs: list[Place] = [("runway",), ("entries",)] if draft.has_routes else []
    if draft.method in schema.SECTOR_METHODS:
        needs.append(("sectors", "count"))
    if draft.method in schema.TRAFFIC_METHODS or item_at(draft.data, ("traffic", "demand")) is True:
        needs.append(("traffic", "tracks"))
    for place in needs:
        why = (
            "routes.fixed"
            if len(place) == 1 and draft.has("routes", "fixed")
            else f'method = "{draft.method}"'
        )
        if place[0] == "traffic" and draft.method not in schema.TRAFFIC_METHODS:
            why = "traffic.demand"
        if not draft.has(*place):
            draft.report(place, f"is missing; add it, as {why} needs it")
    _check_combinations(draft)
    _check_for_traffic(draft)
    if draft.has("reschedule", "cell_peak") and not draft.has("reschedule", "cell_nm"):
        draft.report(("reschedule", "cell_peak"), "needs cells; give their side as reschedule.cell_nm")
    floor, ceiling = (draft.get(("airspace", key), "Altitude") for key in ("floor_ft", "ceiling_ft"))
    if ceiling is None:
        ceiling = schema.Airspace.model_fields["ceiling_ft"].default
    if (floor or 0) >= ceiling:
        draft.report(("airspace", "ceiling_ft"), f"is {ceiling:g}, which is not above the floor; raise it")
    count, most_loads = (
        draft.get(("sectors", "count"), "Count"),
        item_at(draft.data, ("sectors", "max_taskload")),
    )
    if count and isinstance(most_loads, list | tuple) and len(most_loads) not in (0, 1, count):
        remedy = f"give one, or one for each of the {count} sectors"
        draft.report(("sectors", "max_taskload"), f"has {len(most_loads)} values; {remedy}")
    for key in ("entries", "exits"):
        demands = [draft.get((*fix, "demand"), "Amount") for fix in draft.items((key,), limits.ENTRIES)]
        if demands and None not in demands and max(demands) < 1 / limits.MAGNITUDE:
            draft.report((key,), "all have a demand of 0; give at least one some traffic")
    lists = {
        "entries": limits.ENTRIES,
        "exits": limits.ENTRIES,
        "sids": limits.SIDS,
        "hotspots": limits.HOTSPOTS,
    }
    for key, most in lists.items():
        place = (key,)
        names = Counter(draft.get((*item, "name"), "Name") for item in draft.items(place, most))
        for name, count in names.items():
            if name and count > 1:
                draft.report(place, f"has {count} named {name!r}; give each its own name")


def _check_for_traffic(draft: Draft) -> None:
    count, kind = item_at(draft.data, ("sectors", "count")), item_at(draft.data, ("cuts", "kind"))
    if draft.method not in schema.TRAFFIC_METHODS:
        if type(count) is int and limits.SECTORS < count <= limits.TRAFFIC_SECTORS:
            draft.report(
                ("sectors", "count"), f"is {count}; give {limits.SECTORS} or less, or use the cuts of tracks"
            )
        return
    if count == "fewest" and draft.method in ("chord", "conforming"):
        draft.report(("sectors", "count"), f'is "fewest", which {draft.method} does not offer; give a number')
    if draft.has("routes", "fixed"):
        draft.report(
            ("routes", "fixed"), f"is given, but {draft.method} works from tracks alone; leave it out"
        )
    if (
        draft.method == "cuts"
        and item_at(draft.data, ("cuts", "altitude")) is True
        and kind in ("strips", "optimal")
    ):
        draft.report(
            ("cuts", "altitude"), f'is true, but cuts.kind = "{kind}" has no layers; choose another kind'
        )


def _check_combinations(draft: Draft) -> None:
    count, most = (item_at(draft.data, ("sectors", key)) for key in ("count", "max_taskload"))
    most = list(most) if isinstance(most, list | tuple) else [most]
    if count == "fewest" and draft.method != "voronoi" and (len(most) != 1 or not most[0]):
        draft.report(
            ("sectors", "count"), 'is "fewest", which needs one sectors.max_taskload above 0; give it'
        )
    if draft.method == "topologies" and type(count) is int and count not in (2, 3):
        draft.report(("sectors", "count"), f'is {count}; give 2 or 3, or set method = "sectors"')
    if (
        draft.method in ("topologies", "voronoi", *schema.TRAFFIC_METHODS)
        and draft.data.get("engine") == "mip"
    ):
        draft.report(("engine",), f'is "mip", but {draft.method} has no integer program; set it to "search"')
    if draft.method == "voronoi":
        if count == "fewest":
            draft.report(("sectors", "count"), 'is "fewest", which voronoi does not offer; give a number')
        if not (draft.has_routes or draft.has("hotspots")):
            draft.report(("hotspots",), "is missing; list some, or give a runway and entries to derive them")
    if draft.has("exits") and draft.has("sids"):
        draft.report(
            ("exits",), "are given as well as sids; keep the exits to have the SIDs designed, or the sids"
        )
    entries, exits = (
        {draft.get((*f, "name"), "Name") for f in draft.items((key,), limits.ENTRIES)}
        for key in ("entries", "exits")
    )
    for name in sorted(entries & exits - {None}):
        draft.report(("exits",), f"has {name!r}, which is also an entry's name; give each its own")
    model = item_at(draft.data, ("taskload", "routes"))
    if (
        draft.designs_routes
        and item_at(draft.data, ("routes", "refine")) is True
        and model in ("degree", "levels")
    ):
        draft.report(
            ("taskload", "routes"), f'is "{model}", which routes.refine leaves no grid for; use "traffic"'
        )
    if draft.has("routes", "fixed"):
        if draft.method in schema.ROUTE_METHODS:
            draft.report(
                ("routes", "fixed"),
                f'is given, but method = "{draft.method}" designs routes; set method = "sectors"',
            )
        if model in ("degree", "levels"):
            draft.report(
                ("taskload", "routes"), f'is "{model}", which fixed routes have no grid for; use "traffic"'
            )
