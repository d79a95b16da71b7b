"""Reading the files within a file: gzip, bzip2, xz, zip and tar, also one inside another."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple, TypeVar

from odesta.formats.text import FormatError, OtherContent, read_bytes
from odesta.formats.unread import refuse_unread_format

Content = TypeVar("Content")

_MOST_MEMBERS, _MOST_LAYERS, _NAMED_MEMBERS = 200_000, 4, 3
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGED = (zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError, zlib.error, OSError, EOFError, RuntimeError)
_NO_DATA = re.compile(
    r"(^|/)(\.[^./]|__MACOSX/|(read_?me|licen[cs]es?|copying|terms|citation)\b[^/]*$|thumbs\.db$)"
    r"|\.(md|pdf|html?|png|jpe?g|gif|shx|dbf|prj|cpg)$",
    re.I,
)
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}


class Member(NamedTuple):
    """The unpacked content of one file. `name` is its path in an archive, or empty if it is in none."""

    name: str
    data: bytes


def accompanies_data(name: str) -> bool:
    """Return whether a file's name marks it as a README, a licence, a picture or a system's hidden file."""
    return bool(_NO_DATA.search(name))


def read_members(
    path: Path,
    most_mb: int,
    read: Callable[[Member], Content],
    wanted: str,
    notes: list[str],
    endings: Sequence[str] = (),
    also_reads: Callable[[bytes], bool] = lambda _: False,
) -> list[Content]:
    """Return what `read` makes of a file, or of each file in an archive. `wanted` names formats to save as.

    Members of another kind are passed over, with a note. If some members end in one of `endings`, only
    those with the first such ending are read. `also_reads` tells further formats that `read` knows.
    """
    found: list[Content] = []
    passed: dict[str, FormatError] = {}
    for member in unpacked(path, most_mb, endings):
        try:
            if not also_reads(member.data):
                refuse_unread_format(member.data, wanted)
            found.append(read(member))
        except FormatError as error:
            if not member.name:
                raise
            passed[member.name] = FormatError(f"in its file {member.name[-60:]!r} {error}")
            if not isinstance(error, OtherContent):
                raise passed[member.name] from None
    if not found:
        raise next(iter(passed.values()), FormatError(f"it is an archive with no data; put in {wanted}"))
    if passed:
        names = ", ".join(repr(name[-60:]) for name in list(passed)[:_NAMED_MEMBERS])
        notes.append(f"{len(passed):,} files hold other things and are left out, such as {names}")
    return found


def unpacked(path: Path, most_mb: int, endings: Sequence[str]) -> Iterator[Member]:
    """Yield a file's content, or that of each file in it, chosen by `endings` as in `read_members`."""
    return _Unpacker(most_mb, endings).members(Member("", read_bytes(path, most_mb)))


def side_files(path: Path, member: Member, most_mb: int, endings: Sequence[str]) -> dict[str, bytes]:
    """Return the files that have a member's name with other endings, in its archive or beside its file."""
    own = PurePosixPath(member.name or path.name)
    wanted = {str(own.with_suffix(ending)).lower(): ending for ending in endings}
    if not member.name:
        beside = (each for each in path.parent.iterdir() if each.name.lower() in wanted)
        return {wanted[each.name.lower()]: read_bytes(each, most_mb) for each in beside}
    unpacker = _Unpacker(most_mb, (), lambda name: accompanies_data(name) and name.lower() not in wanted)
    members = unpacker.members(Member("", read_bytes(path, most_mb)))
    return {wanted[name.lower()]: data for name, data in members if name.lower() in wanted}


class _Unpacker:
    """Unpacks one file in memory, and keeps all that comes of it within a limit."""

    def __init__(
        self, most_mb: int, endings: Sequence[str], passes_over: Callable[[str], bool] = accompanies_data
    ) -> None:
        self._most_mb, self._endings, self._passes_over = most_mb, endings, passes_over
        self._left = [most_mb * 2**20] * _MOST_LAYERS

    def members(self, packed: Member, layer: int = 0) -> Iterator[Member]:
        try:
            if (inner := self._inside(packed, layer)) is None:
                yield packed
            for member in inner or ():
                yield from self.members(member, layer + 1)
        except _DAMAGED as error:
            raise FormatError(f"it cannot be unpacked ({error}); save or download it again") from None

    def _inside(self, packed: Member, layer: int) -> Iterator[Member] | None:
        """Return the files that one layer of packing holds, or None if the file is not packed."""
        name, data = packed
        for start, opened in _STREAMS.items():
            if re.match(start, data):
                return iter([Member(name, self._content(opened(io.BytesIO(data)), layer))])
        if data[257:262] == b"ustar":
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            files = {each.name: each for each in tar if each.isfile()}
            chosen = self._chosen(list(files))
            return (Member(each, self._content(tar.extractfile(files[each]), layer)) for each in chosen)
        if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return None
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = [each for each in archive.infolist() if not each.is_dir()]
        if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in parts):
            raise FormatError("it is compressed in an unusual way; unpack it first")  # others have no limit
        if any(each.flag_bits & 1 for each in parts):
            raise FormatError("it is locked with a password; unpack it first")
        if _OFFICE_PARTS.intersection(archive.namelist()):
            self._spend(sum(each.file_size for each in parts), layer)
            return None
        chosen = self._chosen([each.filename for each in parts])
        return (Member(each, self._content(archive.open(each), layer)) for each in chosen)

    def _chosen(self, names: list[str]) -> list[str]:
        if len(names) > _MOST_MEMBERS:
            raise FormatError(f"it holds more than {_MOST_MEMBERS:,} files; keep only those that are needed")
        names = [name for name in names if not self._passes_over(name)]
        kinds = ([n for n in names if PurePosixPath(n).suffix.lower() == end] for end in self._endings)
        return next(filter(None, kinds), names)

    def _content(self, file: Any, layer: int) -> bytes:
        chunks = []
        with file:
            while chunk := file.read(2**20):
                self._spend(len(chunk), layer)
                chunks.append(chunk)
        return b"".join(chunks)

    def _spend(self, size: int, layer: int) -> None:
        if layer >= _MOST_LAYERS:
            raise FormatError(f"it is packed more than {_MOST_LAYERS} times over; unpack it first")
        self._left[layer] -= size
        if self._left[layer] < 0:
            raise FormatError(f"it unpacks to more than the limit of {self._most_mb:,} MB; thin it out")
