"""Reading the runways and procedures of an airport from ARINC 424, such as the FAA's CIFP."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import takewhile

from odesta.formats.navigation.airports import (
    Airport,
    Leg,
    NavigationData,
    Position,
    Procedure,
    RunwayEnd,
    heading_between,
    joined,
    moved,
    opposite_name,
    runway_name,
)
from odesta.formats.navigation.arinc_airspace import restricted_features
from odesta.formats.navigation.arinc_records import Record, Records
from odesta.formats.text import FormatError, OtherContent
from odesta.formats.units import METRES_PER_FOOT
from odesta.geometry.projection import METRES_PER_NM

_NM_PER_FOOT = METRES_PER_FOOT / METRES_PER_NM
_COMMON_ROUTES, _ENGINE_OUT, _APPROACH_TRANSITION, _MISSED_APPROACH = "258MN", "0", "A", "Z"
"""The route types, in column 20, that are told apart."""
_APPROACH_ORDER = "IJLRHP"
"""The first letters of the approaches that are tried first: ILS, GLS, localizer, RNAV, RNP and GPS."""
_NEEDS = {
    "fix": "IF TF CF DF RF AF FA FC FD FM HA HF HM PI",
    "course": "CA CD CI CR VA VD VI VM VR FA FC FD FM",
    "altitude": "CA VA FA",
    "distance": "CD VD FC FD",
    "centre or navaid": "RF AF CD VD FD CR VR",
    "radial": "CR VR",
}
"""The path terminators that cannot be drawn without each field."""
_Parts = dict[tuple[str, str], list[Record]]
"""The records of one procedure, by their route type and their transition."""


def parse_arinc(text: str) -> NavigationData:
    records = Records(text)
    codes = dict.fromkeys(code for section in ("PE", "PG") for code in records.owners(section))
    if not codes:
        raise OtherContent("it is ARINC 424 with no runways; give a file with the airport's records")
    cycle = re.match(r"HDR01(FAACIFP)?.*?([0-9]{4})  [0-9]{2}-", "".join(records.header[:1]))
    source = "the FAA's CIFP" if cycle and cycle[1] else "ARINC 424 data"
    return NavigationData(
        source + (f", cycle {cycle[2]}" if cycle else ""),
        {code: partial(_ArincAirport, records, code) for code in codes},
        restricted=partial(restricted_features, records),
    )


def _serves(transition: str, runway: str) -> bool:
    """Return whether a transition is for a runway. RW16B is for all runways of that number."""
    return transition in ("ALL", "", f"RW{runway}", f"RW{runway[:2]}B")


class _ArincAirport(Airport):
    def __init__(self, records: Records, code: str) -> None:
        self._records, self._code = records, code
        records.refuse_shifted(code)
        self._runways = {runway_name(each.field(14, 18)): each for each in records.of("PG", code)}

    def _variation_deg(self) -> float:
        if not (own := self._records.of("PA", self._code)):
            remedy = "add it, as it gives the magnetic variation"
            raise FormatError(f"it has no airport record (PA) for {self._code}; {remedy}")
        return self._records.checked(own[0]).variation_deg(52)

    def runway_names(self) -> list[str]:
        return list(self._runways)

    def runway(self, name: str) -> RunwayEnd:
        """Return a runway. Its record has the place of the landing threshold, displaced or not."""
        record, other = self._records.checked(self._runways[name]), self._runways.get(opposite_name(name))
        threshold = record.position(33)
        displaced_ft = record.number("displacement", 72, 75) or 0
        remark = f"The threshold is displaced by {displaced_ft:,.0f} ft. " * (displaced_ft > 0)
        if other:
            heading_deg = heading_between(threshold, self._records.checked(other).position(33))
            remark += "The true heading is worked out from the two thresholds."
            if heading_deg is None:
                raise record.fault(f"and line {other.line} cannot be the ends of one runway", "mend one")
        elif (heading_deg := record.course_deg(28, self._variation_deg())) is None:
            raise record.fault("has no bearing, and the runway's other end is not in the file", "add one")
        else:
            remark += "The other end is not in the file, so the heading is the published, rounded bearing."
        length_ft = (record.number("length", 23, 27) or 0) - displaced_ft
        if (elevation_ft := record.number("elevation", 67, 71)) is None:
            airports = self._records.of("PA", self._code)
            elevation_ft = (airports[0].number("elevation", 57, 61) if airports else None) or 0
            remark += " The threshold has no elevation, so the airport's is taken."
        far_end = moved(threshold, heading_deg, max(length_ft, 0) * _NM_PER_FOOT)
        return RunwayEnd(name, threshold, heading_deg, elevation_ft, far_end, remark)

    def stars(self, runway: str) -> list[Procedure]:
        return [
            Procedure(name, transition, joined(en_route, common, own))
            for name, transition, own, common, en_route in self._ways("PE", runway)
        ]

    def sids(self, runway: str) -> list[Procedure]:
        return [
            Procedure(name, transition, joined(own, common, en_route))
            for name, transition, own, common, en_route in self._ways("PD", runway)
        ]

    def approaches(self, runway: str) -> list[Procedure]:
        found = []
        for name, parts in self._procedures("PF").items():
            if re.fullmatch(rf"[A-Z]{re.escape(runway)}(-?[S-Z])?", name):
                finals = [key for key in parts if key[0] not in (_APPROACH_TRANSITION, _MISSED_APPROACH)]
                # An M in column 43 marks the missed approach point, which is at or near the runway.
                flown = takewhile(lambda each: each.field(43) != "M", parts[finals[0]] if finals else [])
                final = self._legs(list(flown))
                starts = {own: self._legs(parts[kind, own]) for kind, own in parts if kind == "A"}
                found += [
                    Procedure(name, own, joined(legs, final)) for own, legs in {"": [], **starts}.items()
                ]
        return sorted(found, key=lambda each: (_APPROACH_ORDER + each.name[0]).index(each.name[0]))

    def _procedures(self, section: str) -> dict[str, _Parts]:
        found: dict[str, _Parts] = defaultdict(lambda: defaultdict(list))
        for record in self._records.of(section, self._code):
            found[record.field(14, 19)][record.field(20), record.field(21, 25)].append(record)
        return found

    def _ways(self, section: str, runway: str) -> Iterator[tuple[str, str, list[Leg], list[Leg], list[Leg]]]:
        """Yield each way's name and transition, and its legs at the runway, in common and en route."""
        for name, every in self._procedures(section).items():
            parts = {key: records for key, records in every.items() if key[0] != _ENGINE_OUT}
            common = [key for key in parts if key[0] in _COMMON_ROUTES]
            at_runways = [key for key in parts if key not in common and re.match(r"RW[0-9]|ALL$", key[1])]
            own, shared = ([key for key in keys if _serves(key[1], runway)] for keys in (at_runways, common))
            is_for_all = any(key[1] == "ALL" for key in common) and section == "PE"
            if (at_runways and not (own or is_for_all)) or (common and not (shared or own)) or not parts:
                continue
            own_legs, common_legs = (self._legs(parts[keys[0]] if keys else []) for keys in (own, shared))
            en_route = {key[1]: parts[key] for key in parts if key not in (*common, *at_runways)}
            for transition, records in (en_route or {"": []}).items():
                yield name, transition, own_legs, common_legs, self._legs(records)

    def _legs(self, records: list[Record]) -> list[Leg]:
        legs = []
        for record in sorted(records, key=lambda each: each.field(27, 29)):
            try:
                legs.append(self._leg(self._records.checked(record)))
            except FormatError as error:
                legs.append(Leg("", fault=str(error)))
        return legs

    def _leg(self, record: Record) -> Leg:
        if not any((terminator := record.field(48, 49)) in kinds.split() for kinds in _NEEDS.values()):
            raise record.fault(f"has the unknown path terminator {terminator!r} in columns 48 to 49")
        needs = {field for field, kinds in _NEEDS.items() if terminator in kinds.split()}
        navaid = self._navaid(record, required="centre or navaid" in needs and terminator != "RF")
        # A heading follows the airport's variation, but a radial that of its navaid.
        of_airport = self._variation_deg()
        of_navaid = navaid.variation_deg(75) if navaid and navaid.field(5, 6) == "D" else of_airport
        centre = navaid and _navaid_position(navaid, dme=terminator[1] in "DF")
        low_ft, high_ft = _window(record)
        leg = Leg(
            terminator,
            fix=record.field(30, 34) if "fix" in needs and record.field(37, 38) not in ("PG", "PA") else "",
            at=self._position(record, 30, 35, 37) if "fix" in needs else None,
            course_deg=record.course_deg(71, of_airport if terminator[0] == "V" else of_navaid),
            distance_nm=None if record.field(75) == "T" else record.number("distance", 75, 78, 0.1),
            turn={"R": 1, "L": -1}.get(record.field(44), 0),
            centre=self._position(record, 107, 113, 115) if terminator == "RF" else centre,
            radial_deg=record.course_deg(63, of_navaid),
            low_ft=low_ft,
            high_ft=high_ft,
        )
        fields = {"course": leg.course_deg, "distance": leg.distance_nm, "radial": leg.radial_deg}
        for field, value in (fields | {"altitude": record.feet(85)}).items():
            if field in needs and value is None:
                raise record.fault(f"is a leg {terminator} with no {field}")
        return leg

    def _named(self, section: str, name: str, region: str) -> Record | None:
        """Return the record of a fix. Of several with one name and region, this airport's own is taken."""
        if section in ("PC", "PG", "PA"):
            own = self._records.of(section, self._code)
            found = [each for each in own if section == "PA" or each.field(14, 18) == name]
        else:
            found = self._records.of(section.ljust(2), name)
        found = [each for each in found if region in ("", each.field(20, 21)) or section in ("PG", "PA")]
        found.sort(key=lambda each: each.field(7, 10) != self._code)
        return self._records.checked(found[0]) if found else None

    def _position(self, record: Record, name_at: int, region_at: int, section_at: int) -> Position:
        name, region = record.field(name_at, name_at + 4), record.field(region_at, region_at + 1)
        section = record.field(section_at, section_at + 1)
        if not (name and (fix := self._named(section, name, region))):
            where = f"of region {region!r} and section {section!r}"
            raise record.fault(f"names the fix {name!r} {where}, which is not in the file", "add its record")
        return _navaid_position(fix, dme=False) if section == "D" else fix.position(33)

    def _navaid(self, record: Record, required: bool) -> Record | None:
        name, region = record.field(51, 54), record.field(55, 56)
        found = (self._named(section, name, region) for section in ("D", "DB", "PN") if name)
        if not (navaid := next(filter(None, found), None)) and required:
            raise record.fault(f"names the navaid {name!r}, which is not in the file", "add its record")
        return navaid


def _navaid_position(navaid: Record, dme: bool) -> Position:
    """Return the place of a navaid, or of its DME if that is wanted or is all that it has."""
    has_dme = navaid.field(5, 6) == "D" and navaid.field(56)
    return navaid.position(56 if has_dme and (dme or not navaid.field(33)) else 33)


def _window(record: Record) -> tuple[float, float]:
    """Return the lowest and the highest altitude that a leg's description in column 83 allows."""
    kind, first, second = record.field(83), record.feet(85), record.feet(90)
    if kind == "C":
        return second or 0, math.inf
    if first is None:
        return 0, math.inf
    if kind == "B":
        if second is None:
            raise record.fault("has an altitude window with only one altitude")
        return min(first, second), max(first, second)
    if kind not in "+-@GHIJVXY":
        raise record.fault(f"has the unknown altitude description {kind!r} in column 83")
    return (0 if kind in ("-", "Y") else first), (math.inf if kind in ("+", "H", "J", "V") else first)
