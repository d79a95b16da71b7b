"""Reading a file of navigation data in any known format, which is told by its content."""

from pathlib import Path

from odesta.formats.archives import Member, read_members
from odesta.formats.navigation.airports import MOST_MB, NavigationData
from odesta.formats.navigation.arinc_airports import parse_arinc
from odesta.formats.navigation.arinc_records import is_arinc
from odesta.formats.navigation.openscope import parse_openscope
from odesta.formats.navigation.ourairports import parse_ourairports
from odesta.formats.text import FormatError, OtherContent, decoded

_WANTED = "ARINC 424, or a file of openScope or OurAirports"


def read_navigation_data(path: Path) -> NavigationData:
    """Read ARINC 424, an airport file of openScope, or OurAirports' runways. The file may be packed."""
    first, *others = read_members(path, MOST_MB, _parsed, _WANTED, [], also_reads=is_arinc)
    if others:
        raise FormatError(f"it holds {1 + len(others)} files of navigation data; unpack it, and give one")
    return first


def _parsed(member: Member) -> NavigationData:
    if member.data.startswith(b"PK"):
        raise OtherContent(f"it is a workbook; give {_WANTED}")
    text = decoded(member.data, [])
    if is_arinc(member.data):
        return parse_arinc(text)
    return parse_openscope(text) if text.lstrip()[:1] == "{" else parse_ourairports(text)
