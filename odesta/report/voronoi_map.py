"""What a map of the method `voronoi` shows beyond others: cells, discs, and hard and soft boundaries."""

import numpy as np
import shapely
from matplotlib.collections import LineCollection

from odesta.report.drawing import HOTSPOT, INK, dots, fill, write
from odesta.report.labels import shorten
from odesta.report.map_labels import MapLabels, Rank
from odesta.rules.assessment import Assessment

_NAMED_HOTSPOTS = 40
"""Most hotspots for which the map names them and gives the slack of their boundaries."""
_BOUNDARY_STYLES = ((True, 2.8, "Hard boundary"), (False, 1.0, "Soft boundary, NM it may move"))


def draw_cells(labels: MapLabels, assessed: Assessment) -> None:
    ax, discs, width = labels.ax, assessed.discs, float(np.ptp(labels.ax.get_xlim()))
    rims = [np.array(ring.coords) for ring in shapely.get_rings(discs.diagram.cells)]
    ax.add_collection(LineCollection(rims, colors="white", linewidths=0.9, zorder=1))
    fill(ax, assessed.problem.airspace, fill=False, edgecolor=INK, linewidth=1.5, zorder=2)
    pieces, few = discs.pieces(assessed.inner_edges), len(discs.sites) <= _NAMED_HOTSPOTS
    for hard, thickness, label in _BOUNDARY_STYLES:
        if lines := [np.array(piece.line.coords) for piece in pieces if piece.hard == hard]:
            strokes = LineCollection(lines, colors=INK, linewidths=thickness, zorder=2.5, label=label)
            ax.add_collection(strokes)
    for piece in pieces:
        if few and not piece.hard and piece.slack_nm >= 1 and piece.line.length > width / 16:
            middle = piece.line.interpolate(0.5, normalized=True).coords[0]
            labels.add(Rank.DETAIL, f"\u00b1{int(piece.slack_nm)}", middle, fontsize=6.5)
    for site, radius in zip(discs.sites, discs.radii, strict=True):
        if radius:
            disc = shapely.Point(site).buffer(radius, quad_segs=16)
            fill(ax, disc, facecolor=HOTSPOT + "30", edgecolor=HOTSPOT, linewidth=0.6, zorder=2.2)
    size, label = (95 if few else 40), "Hotspots: weight and disc"
    dots(ax, discs.sites, s=size, c="#FFE9D9", edgecolors=HOTSPOT, linewidths=1.2, zorder=8, label=label)
    entries = {route.name for route in assessed.design.routes}
    for name, site, weight in zip(discs.names, discs.sites, discs.weights, strict=True):
        write(ax, f"{weight:.3g}", site, halo=False, fontsize=6.5 if few else 4, fontweight="bold")
        if few and name not in entries and name not in {sid.name for sid in assessed.problem.sids}:
            labels.add(Rank.LINE, shorten(name, 12), site, (7, 0), fontsize=6.5)
