"""Files that hold matrices as such: Matrix Market, MATLAB's and NumPy's."""

import re
import zipfile
from collections.abc import Callable
from inspect import signature
from io import BytesIO
from math import prod
from typing import IO, Any

import numpy as np
from scipy import sparse

from ..._saved import declared_array
from ...errors import InputError
from ..names import some
from ..options import Reading, names_among, option
from .forms import Matrices
from .sources import File, check_claim, check_expansion, parsing


def _as_sparse_arrays(reader: Callable[..., Any]) -> dict[str, bool]:
    """SciPy's readers gained this option in 1.15, and later ones warn if it is left out."""
    return {"spmatrix": False} if "spmatrix" in signature(reader).parameters else {}


def read_matrix_market(name: str, text: str, reading: Reading) -> Matrices:
    from scipy import io

    banner, _, rest = text.lstrip().lstrip("%").partition("\n")
    first = re.search(r"(?m)^[ \t]*[^%\s].*", rest)
    if "coordinate" in banner.lower() and first and len(first[0].split()) == 2:
        raise InputError(
            f"the size line of the Matrix Market file {name} is missing or commented out; put the "
            "numbers of rows, columns and entries on a line above the entries"
        )
    data = f"%%{banner}\n{rest}\n".encode()
    with parsing(name, "Matrix Market"):
        n_rows, n_columns, n_entries, _, _, symmetry = io.mminfo(BytesIO(data))
        check_claim(name, max(n_rows, n_columns), len(data))
        if n_entries > len(data):
            raise ValueError(f"it promises {n_entries:,} entries")
        matrix = io.mmread(BytesIO(data), **_as_sparse_arrays(io.mmread))
    return Matrices(name, matrix, symmetric=symmetry == "symmetric", counts_from_one=True)


def _chosen(name: str, variables: dict[str, Any], reading: Reading) -> dict[str, Any]:
    def is_adjacency(value: Any) -> bool:
        shape: tuple[int, ...] = getattr(value, "shape", ())
        if reading.bipartite:
            return len(shape) in (2, 3) and min(shape[-2:]) > 1
        return len(shape) in (2, 3) and shape[1] > 1 and shape[1] in (shape[0], *shape[2:])

    if reading.sheet is None:
        wanted = [key for key, value in variables.items() if is_adjacency(value)]
        is_clear = len(wanted) == 1 or (len(wanted) > 1 and reading.layer is True)
    else:
        wanted = names_among(reading.sheet, list(variables))
        is_clear = bool(wanted) and set(wanted) <= set(variables)
    if not is_clear:
        other = f"{option('layer', True)} if each is a relation"
        if not wanted and not reading.bipartite:
            other = f"{option('bipartite', True)} if its rows and columns are two kinds of node"
        raise InputError(
            f"{name} must hold one {'matrix' if reading.bipartite else 'square matrix'}, or be "
            f"told which with {option('sheet')}, which may name one for each snapshot; it has "
            f"{some(list(variables), 30) or 'nothing'}. Or give {other}"
        )
    return {key: variables[key] for key in wanted}


def _checked(name: str, matrix: Any) -> Any:
    if sparse.issparse(matrix):
        check_claim(name, max(matrix.shape), matrix.nnz)
        getattr(matrix, "check_format", lambda full_check: None)(full_check=True)
    return matrix


def _check_sizes(file: File) -> None:
    from scipy import io

    try:
        variables = io.whosmat(BytesIO(file.data))
    except TypeError:  # SciPy cannot list MATLAB's own objects, such as strings, but passes them by
        return
    for _, shape, kind in variables:
        if kind in ("sparse", "logical"):
            check_claim(file.name, max(*shape, 1), 100 * len(file.data))
        else:
            check_expansion(file.name, len(file.data) * 10, prod(map(int, shape)))


def read_matlab(file: File, reading: Reading) -> list[Matrices]:
    from scipy import io

    if file.data.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{file.name} is a MATLAB 7.3 file, which dmmsb does not read; save it with -v7"
        )
    with parsing(file.name, "MATLAB"):
        _check_sizes(file)
        options = {"simplify_cells": True} | _as_sparse_arrays(io.loadmat)
        loaded = io.loadmat(BytesIO(file.data), **options)
        variables = {key: value for key, value in loaded.items() if not key.startswith("__")}
        for key, value in list(variables.items()):
            if isinstance(value, dict):
                variables |= {f"{key}.{inner}": part for inner, part in value.items()}
        return [
            Matrices(file.name, _with_time_first(_checked(file.name, matrix), reading), sheet=key)
            for key, matrix in _chosen(file.name, variables, reading).items()
        ]


def _with_time_first(matrix: Any, reading: Reading) -> Any:
    """MATLAB puts it last, or has a cell for each time."""
    if getattr(matrix, "ndim", 0) == 3 and (
        reading.bipartite or matrix.shape[0] == matrix.shape[1]
    ):
        return np.moveaxis(matrix, 2, 0)
    return list(matrix) if getattr(matrix, "dtype", None) == np.dtype(object) else matrix


def _check_length(stream: IO[bytes], size: int) -> None:
    """NumPy would allocate all that the header claims before it found the data missing."""
    shape, dtype = declared_array(stream)
    if prod(shape) * dtype.itemsize > size:
        raise ValueError(f"it promises an array of shape {shape}")


def read_numpy(file: File, reading: Reading) -> list[Matrices]:
    name, data = file
    with parsing(name, "NumPy"):
        if not data.startswith(b"PK"):
            reading.refuse("sheet", "a .npy file")
            _check_length(BytesIO(data), len(data))
            return [Matrices(name, np.load(BytesIO(data), allow_pickle=False))]
        with zipfile.ZipFile(BytesIO(data)) as archive:
            for member in archive.infolist():
                _check_length(archive.open(member), member.file_size)
        loaded = np.load(BytesIO(data), allow_pickle=False)
        if "dmmsb" in loaded:
            raise InputError(f"{name} is a saved model, not a network; open it with dmmsb.load")
        if {"format", "shape", "data"} <= set(loaded):
            reading.refuse("sheet", "a sparse matrix")
            check_claim(name, int(loaded["shape"].max()), loaded["data"].size)
            return [Matrices(name, _checked(name, sparse.load_npz(BytesIO(data))))]
        chosen = _chosen(name, dict(loaded), reading)
    return [Matrices(name, matrix, sheet=key) for key, matrix in chosen.items()]
