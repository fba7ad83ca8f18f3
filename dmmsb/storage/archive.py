"""An .npz of plain arrays, with a JSON header that names its kind and version."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..errors import InputError
from .atomic import replacing

VERSION = 1
Arrays = dict[str, np.ndarray]


def write_archive(
    path: str | os.PathLike[str], kind: str, header: dict[str, Any], arrays: Arrays
) -> None:
    text = json.dumps({"kind": kind, "version": VERSION, "written_by": __version__} | header)
    members: dict[str, Any] = {"dmmsb": np.frombuffer(text.encode(), np.uint8)} | arrays
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, **members)


def damaged(path: object, cause: object) -> InputError:
    return InputError(f"{path} is damaged or cut short ({cause}); restore it, or fit again")


def read_archive(path: str | os.PathLike[str], kind: str) -> tuple[dict[str, Any], Arrays]:
    foreign = InputError(f"{path} is not a dmmsb {kind}; give the model.npz that a fit wrote")
    try:
        file = Path(path).expanduser().open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    with file:
        if (magic := file.read(4)) != b"PK\x03\x04":
            raise foreign if magic else damaged(path, "it is empty")
        try:
            with zipfile.ZipFile(file) as archive:
                if "dmmsb.npy" not in archive.namelist():
                    raise foreign
                header = json.loads(_member(archive, "dmmsb.npy").tobytes())
                if header["version"] > VERSION:
                    raise InputError(
                        f"{path} has format version {header['version']}, from a newer dmmsb; "
                        f"this one reads up to {VERSION}, so upgrade it"
                    )
                if header["kind"] != kind:
                    raise foreign
                if sum(m.file_size for m in archive.infolist()) > 1000 * file.seek(0, os.SEEK_END):
                    raise ValueError("it expands beyond reason")
                return header, {name[:-4]: _member(archive, name) for name in archive.namelist()}
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile and NumPy fail in many ways
            raise damaged(path, error) from None


def _member(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        member.read()  # the checksum is tested at the end
    return array
