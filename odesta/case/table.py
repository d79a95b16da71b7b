"""What all the tables of a case file have in common."""

from pydantic import BaseModel, ConfigDict, PlainSerializer

AS_GIVEN = PlainSerializer(lambda loaded: loaded and loaded.given)
"""A key that names files is written out as those names, and not as their contents."""


class Table(BaseModel):
    """The base class of every table of a case file. It is frozen, and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")
