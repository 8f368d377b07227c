"""A `File` can be opened again later, whether it is on the disk or within a packed file.

A packed file's size is checked before any of it is held in memory: a zip file's from its table of
contents, past which Python reads nothing, and any other's by unpacking it once as a stream.
"""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Self

from egoergm import limits
from egoergm.errors import InputError
from egoergm.io.paths import existing

# A smaller file is held in memory, so that its other columns outlive a change on the disk.
MAX_BYTES_IN_MEMORY = 64 * 1024**2
GZIP = b"\x1f\x8b"
# What opens a compressed stream, by the bytes that it starts with.
DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    GZIP: gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# gzip cannot shrink anything by more than this factor, so a small file needs no check.
MAX_GZIP_RATIO = 1032


def check_unpacked_size(name: str, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {limits.FILE_BYTES:,} bytes.")


@dataclass(frozen=True)
class File:
    """One file's bytes.

    name: for messages. ending: its format's, in lower case.
    content: the bytes, or the path with the time of its last change, or the archive.
    member: its name within a zip file; None within a compressed stream.
    """

    name: str
    ending: str
    content: "bytes | tuple[Path, int] | File"
    member: str | None = None

    @classmethod
    def at(cls, name: str | Path) -> Self:
        path = existing(name)
        about = path.stat()
        small = about.st_size <= MAX_BYTES_IN_MEMORY
        content = path.read_bytes() if small else (path.resolve(), about.st_mtime_ns)
        return cls(str(path), path.suffix.lower(), content)

    def open(self) -> IO[bytes]:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        if isinstance(self.content, File):
            if self.member is None:
                decompress = self.content._decompressor() or DECOMPRESSORS[GZIP]
                return decompress(self.content.open())
            archive = zipfile.ZipFile(self.content.open())
            check_unpacked_size(self.name, archive.getinfo(self.member).file_size)
            return archive.open(self.member)
        path, changed = self.content
        if existing(path).stat().st_mtime_ns != changed:
            raise InputError(f"{self.name} has changed since it was read. Read the survey again.")
        return path.open("rb")

    def head(self, count: int) -> bytes:
        with self.open() as stream:
            return stream.read(count)

    def seekable(self) -> IO[bytes]:
        """For the readers that jump about in a file."""
        if not isinstance(self.content, File):
            return self.open()
        with self.open() as stream:
            return io.BytesIO(stream.read())

    def _decompressor(self) -> Callable[[Any], Any] | None:
        head = self.head(8)
        return next((found for mark, found in DECOMPRESSORS.items() if head.startswith(mark)), None)

    def _inner(self, ending: str) -> "File":
        """The file within this compressed one."""
        inner = File(self.name, ending, self)
        held = self.content if isinstance(self.content, bytes) else None
        small = held is not None and len(held) * MAX_GZIP_RATIO <= limits.FILE_BYTES
        if not (small and self.head(2) == GZIP):
            size = 0
            with inner.open() as stream:
                while block := stream.read(1024**2):
                    size += len(block)
                    check_unpacked_size(self.name, size)
        return inner

    def ungzipped(self) -> "File":
        """The file within one whose name ends in .gz."""
        return self._inner(Path(self.name).with_suffix("").suffix.lower())

    def decompressed(self) -> "File":
        """The file without any compression that its first bytes show."""
        return self._inner(self.ending).decompressed() if self._decompressor() else self

    def check_zipped_size(self) -> None:
        """Refuse a zip file, such as a workbook, that is too large to be read whole."""
        with self.seekable() as stream:
            if zipfile.is_zipfile(stream):
                with zipfile.ZipFile(stream) as archive:
                    check_unpacked_size(self.name, sum(i.file_size for i in archive.infolist()))

    def members(self) -> dict[str, "File"]:
        """The files in a zip file, without those that an operating system adds."""
        with self.open() as stream, zipfile.ZipFile(stream) as archive:
            paths = [PurePosixPath(i.filename) for i in archive.infolist() if not i.is_dir()]
        return {
            str(path): File(f"{self.name} ({path})", path.suffix.lower(), self, str(path))
            for path in paths
            if not path.name.startswith(".") and "__MACOSX" not in path.parts
        }
