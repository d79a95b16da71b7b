"""Departures as a problem of arrivals: read backwards, a tree of SIDs is a tree of routes from the exits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from odesta.arrays import Floats
from odesta.case.scene import Departure, Scene
from odesta.case.schema import Runway
from odesta.design import Route
from odesta.geometry.segments import along


@dataclass(frozen=True, eq=False)
class Outbound(Scene):
    """The exits stand for the entries, the runway's far end for the threshold, and the first climb for the
    final. `held` are the arrivals to keep apart from."""

    outbound = True

    @property
    def designs_routes(self) -> bool:
        return True

    @cached_property
    def fixed_routes(self) -> tuple[Route, ...]:
        return ()

    @cached_property
    def runway(self) -> Runway:
        landing = super().runway
        turned = {
            "heading_deg": (landing.heading_deg + 180) % 360,
            "final_nm": self.case.departures.straight_nm,
        }
        return landing.model_copy(update=turned)

    @cached_property
    def threshold(self) -> Floats:
        landing = super().runway
        return self.projection.to_plane(landing.threshold)[0] + landing.length_nm * along(landing.heading_deg)

    @cached_property
    def entries(self) -> Floats:
        return self.projection.to_plane([each.at for each in self.case.exits])

    @cached_property
    def demand(self) -> dict[str, float]:
        return {each.name: each.demand for each in self.case.exits}

    @cached_property
    def named_sids(self) -> list[Departure]:
        return []


def turned_round(routes: Sequence[Route]) -> tuple[Route, ...]:
    return tuple(Route(route.name, route.line.reverse()) for route in routes)
