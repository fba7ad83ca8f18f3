"""An .npz of plain arrays, with a JSON header that names its kind and version."""

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._saved import Arrays, DamageError, Saved, declared_array
from .._version import __version__
from ..errors import InputError
from ..runtime.memory import available_bytes
from .atomic import replacing
from .header import Header
from .migrations import VERSION, upgraded

_MOST_EXPANSION = 1000  # we do not compress, but a user may


def write_archive(
    path: str | os.PathLike[str], kind: str, header: dict[str, Any], arrays: Arrays
) -> None:
    text = json.dumps({"kind": kind, "version": VERSION, "written_by": __version__} | header)
    members: dict[str, Any] = {"dmmsb": np.frombuffer(text.encode(), np.uint8)} | arrays
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, **members)


@contextmanager
def open_archive(path: str | os.PathLike[str], kind: str) -> Iterator[tuple[Header, Saved]]:
    """The header and arrays in today's version, whichever the file has.

    An array is unpacked when it is asked for. A DamageError within the block is reported as
    damage to this file.
    """
    foreign = InputError(f"{path} is not a dmmsb {kind}; give the model.npz that a fit wrote")
    try:
        file = Path(path).expanduser().open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    try:
        with file:
            magic = file.read(4)
            if not magic:
                raise DamageError("it is empty")
            if magic != b"PK\x03\x04":
                raise foreign
            with _unpacking():
                archive = zipfile.ZipFile(file)
            if "dmmsb.npy" not in archive.namelist():
                raise foreign
            _check_size(path, archive, file)
            header = _read_header(archive)
            _check_version(path, header)
            if header.get("kind", str) != kind:
                raise foreign
            names = (name for name in archive.namelist() if name.endswith(".npy"))
            members = {name.removesuffix(".npy"): _Member(archive, name) for name in names}
            yield upgraded(header, members)
    except DamageError as error:
        raise InputError(
            f"{path} is damaged or cut short ({error}); restore it, or fit again"
        ) from None


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # zipfile, json and NumPy fail in many ways
        raise DamageError(str(error)) from None


class _Member:
    """An array whose shape and type are known, and whose data are still in the file."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self._archive, self._name = archive, name
        with _unpacking(), archive.open(name) as member:
            self.shape, self.dtype = declared_array(member)
            n_bytes = archive.getinfo(name).file_size - member.tell()
        if prod(self.shape) * self.dtype.itemsize != n_bytes:
            raise DamageError(f"{name} does not have the size that it declares")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        with _unpacking(), self._archive.open(self._name) as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
            member.read()  # the checksum is tested at the end
        return array


def _check_size(path: object, archive: zipfile.ZipFile, file: IO[bytes]) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > _MOST_EXPANSION * file.seek(0, os.SEEK_END):
        raise DamageError("it expands beyond reason")
    available = available_bytes()
    if unpacked > available:
        raise InputError(
            f"{path} needs {unpacked / 2**30:.1f} GiB of memory, and {available / 2**30:.1f} GiB "
            "is free; open it on a larger machine"
        )


def _read_header(archive: zipfile.ZipFile) -> Header:
    text = Saved({"dmmsb": _Member(archive, "dmmsb.npy")}).unpacked("dmmsb", (None,), "u")
    with _unpacking():
        return Header(json.loads(text.tobytes()))


def _check_version(path: object, header: Header) -> None:
    version = header.get("version", int)
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer dmmsb; "
            f"this one reads up to {VERSION}, so upgrade it"
        )
