"""Bytes that can be read only once: pipes, and what is unpacked from compressed files."""

import bz2
import gzip
import io
import lzma
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from grsaa.files import table

_START_BYTES = 1 << 16


class PeekedStream(io.RawIOBase):
    """A stream whose `start` can be seen before it is read, and which stops at the size limit.

    `path` is set if the same bytes can be opened from disk, and `size` is 0 if it is unknown.
    """

    def __init__(self, stream: IO[bytes], path: Path | None = None, size: int = 0) -> None:
        self.path, self.size = path, path.stat().st_size if path else size
        self.start = self._unread = stream.read(_START_BYTES)
        self._stream, self._count = stream, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._unread[: len(buffer)] or self._stream.read(len(buffer))
        self._unread = self._unread[len(block) :]
        self._count += len(block)
        table.check_size(max(self._count, self.size), table.MAX_TEXT_BYTES)
        buffer[: len(block)] = block
        return len(block)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """The bytes as a file, for the formats that are read out of order."""
        if self.path:
            yield self.path
            return
        with TemporaryDirectory(prefix="grsaa-", ignore_cleanup_errors=True) as folder:
            with (path := Path(folder, "samples")).open("wb") as file:
                shutil.copyfileobj(self, file)
            yield path


def decompressed(source: PeekedStream, method: str) -> Any:
    stream = io.BufferedReader(source)
    if method == "zstd":
        return import_pyarrow("zstd").CompressedInputStream(stream, "zstd")
    openers: dict[str, Any] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}
    return openers[method](stream)


@contextmanager
def readable_as(what: str, *errors: type[Exception]) -> Iterator[None]:
    """The `errors` of a format's library mean that the file is not `what` it seemed."""
    try:
        yield
    except MemoryError:  # Arrow's own is an ArrowException too
        raise
    except errors as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(f"this is not {what} ({cause})") from None


def import_pyarrow(purpose: str) -> Any:
    try:
        import pyarrow
    except ImportError:
        raise ValueError(
            f"reading {purpose} needs pyarrow, which is the extra grsaa[parquet]: "
            "pip install pyarrow"
        ) from None
    return pyarrow
