"""Opens what the user names: plain files, workbooks, and zips of either."""

import shutil
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile, ZipInfo

from events.faults import printable
from services.errors import UserError

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_MEMBERS = 20_000
ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError, ValueError)

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as xlsx or CSV",
    b"%PDF": "a PDF; export the table as xlsx or CSV",
    b"\x1f\x8b": "packed with gzip; unpack it first",
}


class File(NamedTuple):
    path: Path
    name: str
    """What messages call it."""
    is_workbook: bool = False


def unpacked(files: Iterable[Path | File], scratch: Path) -> Iterator[File]:
    """Each file, or each member of a zip. A member lasts until the next one is asked for."""
    for given in files:
        file = given if isinstance(given, File) else File(given, printable(str(given), 300))
        if not _is_zip(file):
            yield file
            continue
        with _open_zip(file) as archive:
            room = _room_left(file, archive, MAX_UNPACKED_BYTES)
            if _is_workbook(file, archive):
                yield file._replace(is_workbook=True)
            else:
                yield from _members(file, archive, scratch / "member", room)


def _members(file: File, archive: ZipFile, target: Path, room: int) -> Iterator[File]:
    members = sorted(filter(_is_content, archive.infolist()), key=lambda member: member.filename)
    if not members:
        raise UserError(f"{file.name}: the zip holds no file")
    for member in members:
        inner = File(target, f"{file.name}/{printable(member.filename, 200)}")
        if member.flag_bits & 1:
            raise UserError(f"{inner.name}: is protected by a password; unpack it first")
        try:
            with archive.open(member) as packed, target.open("wb") as plain:
                shutil.copyfileobj(packed, plain)
        except ZIP_FAULTS as error:
            raise UserError(f"{inner.name}: cannot be unpacked: {printable(str(error))}") from None
        if _is_zip(inner):
            with _open_zip(inner) as nested:
                room = _room_left(inner, nested, room)
                if not _is_workbook(inner, nested):
                    raise UserError(f"{inner.name}: is a zip inside a zip; unpack it first")
            inner = inner._replace(is_workbook=True)
        yield inner


def _is_zip(file: File) -> bool:
    try:
        if file.path.exists() and not file.path.is_file():
            raise UserError(f"{file.name}: is a folder or a pipe; name the files themselves")
        with file.path.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise UserError(f"{file.name}: {error.strerror}") from None
    for mark, what in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise UserError(f"{file.name}: is {what}")
    return start in (b"PK\x03\x04", b"PK\x05\x06")


def _open_zip(file: File) -> ZipFile:
    try:
        return ZipFile(file.path)
    except ZIP_FAULTS:
        raise UserError(f"{file.name}: is damaged or cut short; download or save it again") from None


def _room_left(file: File, archive: ZipFile, room: int) -> int:
    # `zipfile` never hands out more than a member's stated size, so the stated sizes can be trusted.
    members = archive.infolist()
    if len(members) > MAX_MEMBERS:
        raise UserError(f"{file.name}: holds more than the limit of {MAX_MEMBERS:,} files")
    room -= sum(member.file_size for member in members)
    if room < 0:
        raise UserError(f"{file.name}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
    return room


def _is_workbook(file: File, archive: ZipFile) -> bool:
    names = archive.namelist()
    if "mimetype" in names or "xl/workbook.bin" in names:
        raise UserError(f"{file.name}: is an ods or xlsb file; save it as xlsx or CSV")
    return "[Content_Types].xml" in names


def _is_content(member: ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return not (member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts)
