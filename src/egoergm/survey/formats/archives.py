"""A file that can be opened again later, on the disk or within a .gz or .zip file."""

import gzip
import io
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Self

from egoergm import limits
from egoergm.errors import InputError
from egoergm.files import existing

# A smaller file is held in memory, so that its other columns outlive a change on the disk.
HELD_BYTES = 64 * 1024**2


@dataclass(frozen=True)
class File:
    """name: for messages. ending: its format's, in lower case.

    content: the bytes, or the path with the time of its last change, or the archive.
    member: its name within a zip file; None within a .gz file.
    """

    name: str
    ending: str
    content: "bytes | tuple[Path, int] | File"
    member: str | None = None

    @classmethod
    def at(cls, name: str | Path) -> Self:
        path = existing(name)
        about = path.stat()
        small = about.st_size <= HELD_BYTES
        content = path.read_bytes() if small else (path.resolve(), about.st_mtime_ns)
        return cls(str(path), path.suffix.lower(), content)

    def open(self) -> IO[bytes]:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        if isinstance(self.content, File):
            if self.member is None:
                return gzip.open(self.content.open())  # type: ignore[return-value]
            return zipfile.ZipFile(self.content.open()).open(self.member)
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
        whole = self.head(limits.FILE_BYTES + 1)
        if len(whole) > limits.FILE_BYTES:
            raise InputError(f"{self.name} unpacks to more than {limits.FILE_BYTES:,} bytes.")
        return io.BytesIO(whole)

    def ungzipped(self) -> "File":
        return File(self.name, Path(self.name).with_suffix("").suffix.lower(), self)

    def members(self) -> dict[str, "File"]:
        """The files in a zip file, without those that an operating system adds."""
        with self.open() as stream, zipfile.ZipFile(stream) as archive:
            paths = [PurePosixPath(i.filename) for i in archive.infolist() if not i.is_dir()]
        return {
            str(path): File(f"{self.name} ({path})", path.suffix.lower(), self, str(path))
            for path in paths
            if not path.name.startswith(".") and "__MACOSX" not in path.parts
        }
