"""Finds the files that a path names, and gets their bytes, or their text."""

import glob
import os
import re
import sys
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...network import limits
from ...network.calendar import in_order_of_time
from ..options import Reading, option

ZIP = b"PK\x03\x04"
_MOST_UNLISTED = 1_000_000  # nodes
_CHUNK, _ALWAYS_FINE = 1 << 24, 1 << 27
# Those that people's programs save in. Among all, a few short names would fit too many.
_ENCODINGS = """utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1250 cp1251 cp1252 cp1253 cp1254 cp850
    mac_roman cp932 gb18030 big5 cp949""".split()  # noqa: SIM905


class File(NamedTuple):
    name: str
    data: bytes  # decompressed


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def expand(given: Any) -> list[Any]:
    """The files of a glob in order, so that t2 comes before t10; anything else as it is."""
    if not is_path(given) or os.path.exists(path := os.path.expanduser(given)):
        return [given]
    if not any(mark in path for mark in "*?["):
        return [given]
    if not (found := in_order_of_time(glob.glob(path, recursive=True))):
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


def check_claim(name: str, n_nodes: int, n_listed: int) -> None:
    """A few bytes can claim so many nodes that naming them would use up the memory."""
    limits.check_size(1, n_nodes)
    if n_nodes > max(_MOST_UNLISTED, 20 * n_listed):
        raise InputError(
            f"{name} claims {n_nodes:,} nodes, and says nothing of nearly all of them; correct "
            "that number, or save the edges as an edge list"
        )


def archive_members(file: File) -> list[str]:
    """The names in a zip archive, once its size is known to be within the limits."""
    with parsing(file.name, "zip"), zipfile.ZipFile(BytesIO(file.data)) as archive:
        check_expansion(file.name, len(file.data), sum(m.file_size for m in archive.infolist()))
        return [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]


def several_files(name: str, n: int) -> InputError:
    return InputError(
        f"{name} is an archive of {n} files; unpack it, and name the ones to read, or give a "
        "pattern such as 'folder/*.csv'"
    )


def _raw(given: Any) -> File:
    if hasattr(given, "read") or given == "-":
        stream = given if hasattr(given, "read") else getattr(sys.stdin, "buffer", sys.stdin)
        data = stream.read()
        name = "standard input" if given == "-" else str(getattr(given, "name", "the input"))
        return File(name, data.encode(errors="backslashreplace") if isinstance(data, str) else data)
    path = Path(given).expanduser()
    try:
        check_expansion(str(given), size := path.stat().st_size, size)
        return File(str(given), path.read_bytes())
    except OSError as error:
        remedy = f"name its files, as in '{path}/*.csv'" if path.is_dir() else "check the path"
        raise InputError(f"cannot read {given}: {error.strerror}; {remedy}") from None


def _decompressed(file: File) -> File:
    """Its size is measured before it is kept, so that refusing it takes little memory."""
    from xopen import xopen

    with parsing(file.name, "compressed"):
        with xopen(packed := BytesIO(file.data), "rb", threads=0) as stream:
            if stream is packed:
                return file
            size = 0
            while chunk := stream.read(_CHUNK):
                check_expansion(file.name, len(file.data), size := size + len(chunk))
        with xopen(BytesIO(file.data), "rb", threads=0) as stream:
            return File(file.name, stream.read())


def load(given: Any) -> File:
    """A path, an open file, or "-" for standard input. Of an archive, it is the only file, or the
    edges among those that KONECT packs."""
    name, data = file = _decompressed(_raw(given))
    if data.startswith(ZIP):
        members = archive_members(file)
        if len(members) == 1 and not members[0].endswith(".npy"):
            with parsing(name, "zip"), zipfile.ZipFile(BytesIO(data)) as zipped:
                return File(name, zipped.read(members[0]))
    if data[257:262] != b"ustar":
        return file
    with parsing(name, "tar"), tarfile.open(fileobj=BytesIO(data), mode="r:") as archive:
        files = [m for m in archive if m.isfile() and not Path(m.name).name.startswith("._")]
        chosen = [m for m in files if Path(m.name).name.startswith("out.")] or files
        if len(chosen) != 1:
            raise several_files(name, len(files))
        check_expansion(name, len(data), chosen[0].size)
        stream = archive.extractfile(chosen[0])
        return File(name, stream.read() if stream else b"")


def _guessed_encoding(file: File, reading: Reading) -> str:
    import chardet

    is_declared = re.match(rb"\s*<\?xml[^>]*encoding", file.data[:200])
    found = chardet.detect(
        file.data,
        max_bytes=len(file.data),
        include_encodings=None if is_declared else _ENCODINGS,
        prefer_superset=True,
        compat_names=False,
    )["encoding"]
    if found is None:
        raise InputError(f"{file.name} is not text, nor a format that dmmsb reads; save it as CSV")
    if not is_declared and not found.startswith("utf"):
        word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}|$", file.data.decode(found, "replace"))
        reading.caution(
            f"{file.name} is not UTF-8 and was read as {found}, which gives {word and word[0]!r}; "
            f"if that is wrong, give {option('encoding')}"
        )
    return found


def to_utf8(file: File, reading: Reading) -> bytes:
    """With plain newlines. UTF-8 is taken as it is, since a guess would pass over all of it."""
    data = file.data
    is_utf8 = data.isascii() or len(data.decode(errors="ignore").encode()) == len(data)
    if reading.encoding or not is_utf8 or b"\0" in data[:2000].rstrip(b"\0"):
        encoding = reading.encoding or _guessed_encoding(file, reading)
        try:
            data = data.decode(encoding).encode()
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"cannot read {file.name} as {encoding} ({error}); give the right "
                f"{option('encoding')}"
            ) from None
    data = data.removeprefix("\ufeff".encode()).rstrip(b"\x1a\0")
    if b"\0" in data:
        raise InputError(f"{file.name} holds NUL bytes, so it may be damaged; save it again")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
