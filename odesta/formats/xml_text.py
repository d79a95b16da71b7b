"""Reading XML as other programs write it, for the formats KML and AIXM."""

import codecs
import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from odesta.formats.features import MOST_NESTING
from odesta.formats.text import FormatError

_MOST_ELEMENTS = 2_000_000
_CODE_PAGES = ("cp", "iso8859", "mac", "koi", "shift", "euc", "gb", "big5")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CDATA = r"<!\[CDATA\[.*?(?:\]\]>|\Z)"
_BARE_AMPERSAND = re.compile(rf"({_CDATA})|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)", re.S)


def declared_code_page(data: bytes) -> str | None:
    """Return the code page that an XML declaration names, if it is one that is known."""
    named = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data[:200])
    try:
        name = codecs.lookup(named[1].decode()).name if named else ""
    except LookupError:
        return None
    return name if name.startswith(_CODE_PAGES) else None


def parse_xml(text: str) -> Element:
    """Return the root element, with the prefixes of all tags removed. No entity is ever expanded."""
    builder, parser, depth, count = TreeBuilder(), expat.ParserCreate(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MOST_NESTING or count > _MOST_ELEMENTS:
            limits = f"nested more than {MOST_NESTING} deep, or has more than {_MOST_ELEMENTS:,} elements"
            raise FormatError(f"it is {limits}; save only the part that is needed")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: Any) -> None:
        raise FormatError("it declares XML entities, which are not expanded; remove its DOCTYPE")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler, parser.buffer_text = builder.data, refuse, True
    tidy = _BARE_AMPERSAND.sub(lambda found: found[1] or "&amp;", _NOT_XML.sub(" ", text))
    try:
        parser.Parse(re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", tidy), True)
    except expat.ExpatError as error:
        raise FormatError(f"it is not XML ({error}); save it again") from None
    return builder.close()
