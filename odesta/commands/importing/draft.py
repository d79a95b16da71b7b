"""A case that is being put together: its keys, and the comments that say what each rests on."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import ArrayLike

from odesta.case.cones import NO_UPPER_LIMIT_FT
from odesta.formats.text import one_line
from odesta.geometry.projection import Projection

_DECIMALS = 6
_WIDTH = 108


def pairs_of(plane: Projection, points: ArrayLike) -> list[list[float]]:
    """Return points of the plane as a case file's pairs."""
    longitudes, latitudes = plane.to_written(np.array(points, float).reshape(-1, 2)).T
    return np.column_stack([latitudes, (longitudes + 180) % 360 - 180]).round(_DECIMALS).tolist()


def window_of(low_ft: float, high_ft: float) -> int | list[int]:
    """Return altitudes as the key `altitude_ft` takes them."""
    low, high = (round(min(max(feet, 0), NO_UPPER_LIMIT_FT)) for feet in (low_ft, high_ft))
    return low if math.isclose(low, high) else [low, high]


@dataclass
class Draft:
    """The data of a TOML file, with comments by dotted key. An item of a list goes by its name."""

    data: dict[str, Any]
    comments: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Those under the empty key head the file."""

    def remark(self, key: str, sentences: str) -> None:
        self.comments[key].append(one_line(sentences))

    def assume(self, key: str, what: str) -> None:
        self.remark(key, f"Assumed: {what}.")

    def text(self) -> str:
        return "\n".join(self._lines("", self.data, "")).replace("\n\n\n", "\n\n") + "\n"

    def _comment(self, key: str) -> list[str]:
        wrapped = (textwrap.wrap(each, _WIDTH, break_on_hyphens=False) for each in self.comments.get(key, ()))
        return [f"# {line}" for lines in wrapped for line in lines]

    def _lines(self, key: str, table: Mapping[str, Any], header: str) -> list[str]:
        """Return a table's lines: its comment, its header, its values, and then the tables in it."""
        lines, later = [*self._comment(key), *filter(None, [header])], list[str]()
        for name, value in table.items():
            own = f"{key}.{name}".removeprefix(".")
            if isinstance(value, dict) and not key:
                later += ["", *self._lines(own, value, f"[{own}]")]
            elif (
                isinstance(value, list)
                and value
                and all(isinstance(each, dict) and "name" in each for each in value)
            ):
                later += ["", *self._comment(own)]
                for each in value:
                    later += [*self._lines(f"{own}.{each['name']}", each, f"[[{own}]]"), ""]
            else:
                lines += [*self._comment(own), f"{tomlkit.key(name).as_string()} = {_value_text(value)}"]
        return lines + later


def _value_text(value: Any) -> str:
    """Return a value as TOML. A list of pairs or of tables has a line for each."""
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(name).as_string()} = {_value_text(each)}" for name, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list) and value and any(isinstance(each, list | dict) for each in value):
        return "[\n" + "".join(f"  {_value_text(each)},\n" for each in value) + "]"
    return tomlkit.item(value).as_string()
