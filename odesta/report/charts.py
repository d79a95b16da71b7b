"""The charts of a design's page, as the paths and texts of an SVG."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from odesta.case.tracks import moment_text, round_step_s
from odesta.report.labels import clock_text
from odesta.result import Progress

Shape = tuple[str, str, list[str]]
"""A shape in a chart: its CSS class, its SVG path, and the lines of its tooltip."""


class Frame:
    """A chart's axes in a box of pixels. The x axis starts at 0, and round ticks enclose the values."""

    def __init__(self, width: int, height: int, most_x: float, least_y: float, most_y: float) -> None:
        self.left, self.right, self.top, self.bottom = 52, width - 22, 18, height - 34
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10])
        self._xs, self._ys = ticks.tick_values(0, most_x or 1), ticks.tick_values(least_y, most_y)
        self.stops = [(self.x(tick), f"{tick:g}") for tick in self._xs]
        self.levels = [(self.y(tick), f"{tick:,g}") for tick in self._ys]

    def x(self, value: float) -> float:
        return round(float(np.interp(value, (self._xs[0], self._xs[-1]), (self.left, self.right))), 1)

    def y(self, value: float) -> float:
        return round(float(np.interp(value, (self._ys[0], self._ys[-1]), (self.bottom, self.top))), 1)

    def path(self, points: Iterable[tuple[Any, Any]]) -> str:
        return "M" + "L".join(f"{self.x(x)} {self.y(y)}" for x, y in points)

    def stairs(self, points: Sequence[tuple[float, float]]) -> str:
        """Return the SVG path of a value that holds from each point until the next."""
        return self.path(points[:1]) + "".join(f"H{self.x(x)}V{self.y(y)}" for x, y in points)


class DayFrame(Frame):
    """A frame whose x axis is the UTC clock, in seconds from the first of some ISO times."""

    def __init__(self, width: int, height: int, times: Sequence[str], most: float) -> None:
        super().__init__(width, height, 1, 0, max(most, 4))
        first, *_ = moments = [datetime.fromisoformat(time).timestamp() for time in times]
        self.times = [moment - first for moment in moments]
        self._xs, step = [0, self.times[-1] or 1], round_step_s(self.times[-1], width // 80)
        ticks = np.arange(-first % step, self.times[-1] + 1, step)
        self.stops = [(self.x(tick), clock_text(moment_text(first + tick), times)) for tick in ticks]

    def steps(self, values: Sequence[float]) -> str:
        """Return the SVG path of a value that is constant within each step of time."""
        return self.path((time, value) for n, value in enumerate(values) for time in self.times[n : n + 2])


def count_chart(
    title: str, times: Sequence[str], old: Sequence[int], new: Sequence[int], width: int
) -> dict[str, Any]:
    """Return a chart of a count in each step of time: `new` as a line, over `old` as an area."""
    frame = DayFrame(width, 220, times, max(*old, *new))
    area = f"{frame.steps(old)}V{frame.bottom}H{frame.left}Z"
    shapes: list[Shape] = [("old", area, []), ("new", frame.steps(new), [])]
    return {"title": title, "frame": frame, "shapes": shapes, "across": "UTC", "width": width}


def delay_chart(delays: Sequence[int], limit_s: float, width: int) -> dict[str, Any]:
    """Return a histogram of the delays of the flights that are delayed."""
    late = np.array([delay / 60 for delay in delays if delay])
    step = round_step_s(limit_s, 60) / 60
    counts = np.bincount((np.ceil(late / step) - 1).astype(int), minlength=1)
    frame = Frame(width, 220, len(counts) * step, 0, max(counts.max(), 4))
    shapes: list[Shape] = []
    for number, count in enumerate(counts.tolist()):
        if count:
            low, high = number * step, (number + 1) * step
            bar = frame.path([(low, 0), (low, count), (high, count), (high, 0)]) + "Z"
            shapes.append(("window", bar, [f"{count:,} flights", f"{low:g} to {high:g} minutes"]))
    title = f"The {len(late):,} delayed flights, by their delay"
    return {"title": title, "frame": frame, "shapes": shapes, "across": "Minutes", "width": width}


def progress_chart(history: Sequence[Progress]) -> dict[str, Any] | None:
    """Return a chart of the objective and the bound over time, or None if there never was a design."""
    series = {
        name: [(each.seconds, value) for each in history if (value := getattr(each, name)) is not None]
        for name in ("objective", "bound")
    }
    if not series["objective"]:
        return None
    values = [value for points in series.values() for _, value in points]
    room = (max(max(values) - min(values), max(values) / 10) or 1) / 20
    frame = Frame(340, 200, history[-1].seconds, max(min(values) - room, 0), max(values) + room)
    lines = {name: frame.stairs(points) for name, points in series.items() if points}
    return {"frame": frame, "lines": lines}
