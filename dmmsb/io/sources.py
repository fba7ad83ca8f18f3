"""Finds the files that a path names, and gets their bytes."""

import bz2
import glob
import gzip
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..errors import InputError
from ..network import limits
from ..network.labels import natural_key

_CODECS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_CHUNK, _ALWAYS_FINE = 1 << 24, 1 << 27


class File(NamedTuple):
    name: str
    data: bytes  # decompressed


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def expand(given: Any) -> list[Any]:
    """The files of a glob in natural order, so that t2 comes before t10; anything else as it is."""
    if not is_path(given) or os.path.exists(path := os.path.expanduser(given)):
        return [given]
    if not any(mark in path for mark in "*?["):
        return [given]
    if not (found := sorted(glob.glob(path, recursive=True), key=natural_key)):
        raise InputError(f"no file matches {path}; check the pattern and the working folder")
    return found


@contextmanager
def parsing(name: str, kind: str) -> Iterator[None]:
    """Libraries fail on a damaged file in many ways. This turns each into one clear error."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} is not a readable {kind} file ({str(error).strip() or type(error).__name__}); "
            "it may be damaged or cut short, so save or download it again"
        ) from None


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    if unpacked > limits.MAX_BYTES or unpacked > max(_ALWAYS_FINE, limits.MAX_EXPANSION * packed):
        raise InputError(
            f"{name} holds over {unpacked / 2**20:,.0f} MiB. The limit is "
            f"{limits.MAX_BYTES / 2**30:g} GiB, and {limits.MAX_EXPANSION} times a file's "
            "compressed size; decompress it yourself, or split it into a file for each snapshot"
        )


def _inflate(name: str, packed: bytes, reopen: Callable[[], IO[bytes]]) -> bytes:
    """A large stream is measured before it is kept, so that refusing it takes little memory."""
    chunks: list[bytes] = []
    size = 0
    try:
        with reopen() as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                check_expansion(name, len(packed), size)
                chunks = [*chunks, chunk] if size <= 2 * _ALWAYS_FINE else []
        if size and not chunks:
            with reopen() as stream:
                return stream.read()
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name} is damaged or cut short ({error}); download it again") from None
    return b"".join(chunks)


def archive_members(file: File) -> list[str]:
    """The names in a zip archive, once its size is known to be within the limits."""
    with parsing(file.name, "zip"), zipfile.ZipFile(BytesIO(file.data)) as archive:
        check_expansion(file.name, len(file.data), sum(m.file_size for m in archive.infolist()))
        return [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]


def _raw(given: Any) -> File:
    if hasattr(given, "read") or given == "-":
        stream = given if hasattr(given, "read") else getattr(sys.stdin, "buffer", sys.stdin)
        data = stream.read()
        name = "standard input" if given == "-" else str(getattr(given, "name", "the input"))
        return File(name, data.encode() if isinstance(data, str) else data)
    path = Path(given).expanduser()
    try:
        check_expansion(str(given), size := path.stat().st_size, size)
        return File(str(given), path.read_bytes())
    except OSError as error:
        remedy = f"name its files, as in '{path}/*.csv'" if path.is_dir() else "check the path"
        raise InputError(f"cannot read {given}: {error.strerror}; {remedy}") from None


def load(given: Any) -> File:
    """A path, an open file, or "-" for standard input. Compression is told by content."""
    name, packed = file = _raw(given)
    for magic, codec in _CODECS.items():
        if packed.startswith(magic):
            return File(name, _inflate(name, packed, lambda: codec(BytesIO(packed))))  # noqa: B023
    if packed.startswith(b"PK\x03\x04"):
        members = archive_members(file)
        if len(members) == 1 and not members[0].endswith(".npy"):
            with parsing(name, "zip"), zipfile.ZipFile(BytesIO(packed)) as archive:
                return File(name, archive.read(members[0]))
    return file
