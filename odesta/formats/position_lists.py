"""Boundaries written as text: a position on each line, or running on with separators as in an AIP."""

import contextlib
import re
from collections.abc import Iterator

from odesta.formats.coordinates import LETTERED_POSITION, parse_position
from odesta.formats.text import FormatError, OtherContent

_Position = tuple[float, float]
_Piece = tuple[int, str]
"""The number of a line, and some text on it that should be one position."""

_CURVE = re.compile(r"(?i)\b(arcs?|circle|radius|(anti-?|counter-?)?clockwise)\b")
_ALONG = re.compile(r"(?i)\b(along|border|frontier|coast(line)?|river)\b")
_SEPARATOR = re.compile("\\s[-\u2013\u2014](?:\\s|$)|;(?=\\s)")
_AFTER_A_POSITION = re.compile(r"(?<=[\d\s\"'\u2032\u2033\u201d][EW])(?![A-Za-z])")
_BEFORE_A_POSITION = re.compile(r"(?<![A-Za-z])(?=[NS] ?\d)")
_JOINING_WORDS = "to|then|thence|and|from|direct|back|the|point|of|origin|beginning"
_JOINER = rf"[\s,;:./()\-\u2013\u2014>\u2192]|\b(?:{_JOINING_WORDS})\b"
_JOINERS = re.compile(rf"(?i)^(?:{_JOINER})+|(?:{_JOINER}){{1,40}}$")
_LABEL = re.compile(r"\(?(?:(?i:point|pt|p) ?)?([0-9]{1,5}|[A-Za-z]\w{0,9})(?:[.):]\s|[)\s,;])[\s,;]*(.+)")
_LATITUDE_START = re.compile(r"(?i)[NS](\d{4,})?")


def is_position_list(text: str) -> bool:
    """Return whether a case's text is meant as positions, and not as the name of a file."""
    if "\n" in text.strip():
        return True
    if re.search(r"\.[A-Za-z]\w{1,7}$", text.strip()):
        return False
    pieces = _pieces(text)
    with contextlib.suppress(FormatError):
        if len(pieces) > 2 and parse_position(pieces[0][1]):
            return True
    return bool(LETTERED_POSITION.search(text[:10_000])) and len(text) > 20


def listed_positions(text: str) -> list[_Position]:
    """Return the latitude and longitude of each position in a text. Remarks start with a hash."""
    text = re.sub("#.*", "", text)
    pieces = _pieces(text)
    if not LETTERED_POSITION.search(text[:10_000]) and not re.search(r"\d[,;\s]+-?\d", text[:200]):
        known = "GeoJSON, KML, KMZ, OpenAir, a table of corners or a list of positions"
        raise OtherContent(f"it is not {known}; give one of those")
    if found := _CURVE.search(text):
        remedy = "give the area in an OpenAir file, whose lines DB and DC draw arcs and circles"
        raise FormatError(f"it describes an arc ({found[0]!r}), and arcs are not read from text; {remedy}")
    if pieces[1:] and not re.search(r"\d\D{1,3}\d|\d{4}", pieces[0][1]):  # a title
        text, pieces = text.replace(pieces[0][1], "", 1), pieces[1:]
    if found := _ALONG.search(text):
        remedy = "put that line's points in its place, or give a map file"
        raise FormatError(f"it follows a line that it does not give ({found[0]!r}); {remedy}")
    try:
        return _without_labels(pieces) or _parsed(pieces)
    except FormatError as error:
        if not LETTERED_POSITION.search(text[:10_000]):
            raise
        running = list(_running_pieces(text))
        try:
            return _without_labels(running) or _parsed(running)
        except FormatError as other:
            raise (other if len(running) > len(pieces) else error) from None


def _pieces(text: str) -> list[_Piece]:
    """Return the parts between line breaks, semicolons and dashes. Those do not part a position's halves."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) < 3 or any(len(_SEPARATOR.findall(line + " ")) > 1 for _, line in lines):
        lines = [(n, part) for n, line in lines for part in re.split(f"{_SEPARATOR.pattern}|;", line)]
    pieces = ((number, line.strip().rstrip("-\u2013,;. \t")) for number, line in lines)
    return [piece for piece in pieces if piece[1]]


def _running_pieces(text: str) -> Iterator[_Piece]:
    """Yield the positions of a text, told apart by their letters, whatever stands between them."""
    letters_first = re.search(r"(?<![A-Za-z])[NS] ?\d|\d\W{0,2}[NS]", text)
    between = _BEFORE_A_POSITION if letters_first and letters_first[0][0] in "NS" else _AFTER_A_POSITION
    line = 1
    for part in between.split(text):
        if position := _JOINERS.sub("", " ".join(part.split())):
            yield line + part.count("\n", 0, max(part.find(position.split()[0]), 0)), position
        line += part.count("\n")


def _parsed(pieces: list[_Piece]) -> list[_Position]:
    found = []
    for line, text in pieces:
        try:
            found.append(parse_position(text))
        except FormatError as error:
            raise FormatError(f"line {line} has {text[:60]!r}, which {error}; mend it") from None
    return found


def _without_labels(pieces: list[_Piece]) -> list[_Position]:
    """Return the positions if each has a number or a name in front, or else none.

    A number could be the degrees. It is a label if the rest has as many parts in both its halves.
    """
    labelled = [found for _, text in pieces if (found := _LABEL.fullmatch(text))]
    if len(labelled) < len(pieces) or any(_LATITUDE_START.fullmatch(each[1]) for each in labelled[:1]):
        return []
    if all(each[1].isdigit() for each in labelled):
        counts = [int(each[1]) for each in labelled]
        in_a_row = counts[0] in (0, 1) and counts[:-1] == list(range(counts[0], counts[0] + len(counts) - 1))
        if not all(_has_equal_halves(each[2], in_a_row) for each in labelled):
            return []
    return _parsed([(line, each[2]) for (line, _), each in zip(pieces, labelled, strict=True)])


def _has_equal_halves(position: str, unlettered: bool) -> bool:
    halves = [re.findall(r"\d+(?:[.,]\d+)?", half) for half in re.split("[NSEW]", position.upper())]
    sizes = [len(half) for half in halves if half]
    return sizes[0] == sizes[1] if len(sizes) == 2 else unlettered and sizes == [2]
