"""Adjacency matrices: as text, Matrix Market, MATLAB and NumPy files, or in memory."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from io import BytesIO
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..network import matrices
from ..network.labels import Labels
from ..network.limits import check_size
from ..network.triangles import one_triangle
from .numbers import MISSING, to_numbers
from .options import Reading, option
from .records import Records
from .sources import File, check_expansion, parsing
from .table import Column, Table, appearance


def matrix_records(
    adjacency: Any, reading: Reading, nodes: Any = None, symmetric: bool = False
) -> Records:
    reading.refuse("source target time weight", "an adjacency matrix")
    found = matrices.cells(adjacency)
    mutual = reading.directed is False or (symmetric and reading.directed is None)
    if mutual:
        found = one_triangle(found)
    (T, N), (time, source, target) = found.shape, found.triples
    labels = np.arange(N) if nodes is None else Labels(nodes, "node").values
    ends = Column(labels, source), Column(labels, target)
    stack = {"time": Column(time), "times": np.arange(T)} if T > 1 else {}
    return Records(*ends, weight=found.values, mutual=mutual, nodes=labels, **stack)  # type: ignore[arg-type]


def _cells(table: Table, columns: list[Column], reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """The numbers, with NaN for NA and infinity for other text; and which cells are empty."""
    distinct = Column.of(np.concatenate([column.values.astype(object) for column in columns]))
    numbers = to_numbers(distinct.values, reading.decimal, table.delimiter).astype(np.float64)
    numbers[
        np.isnan(numbers) & [str(value).casefold() not in MISSING for value in distinct.values]
    ] = np.inf
    codes = np.split(
        distinct.rows(np.arange(len(numbers))),
        np.cumsum([len(column.values) for column in columns]),
    )
    grid = np.transpose([column.rows(own) for column, own in zip(columns, codes, strict=False)])
    return numbers[grid], distinct.blank()[grid]


def text_matrix(table: Table, reading: Reading) -> Records | None:
    """None if the table does not look like a matrix, and the user has not said that it is one."""
    if table.header and table.header[-1] == "" != table.header[0]:  # the labels come last
        table = replace(
            table, header=["", *table.header[:-1]], columns=[table.columns[-1], *table.columns[:-1]]
        )
    forced, n, header = reading.format == "matrix", table.columns[0].n_rows, table.header
    width = len(table.columns)
    if not forced and (
        width - n not in (0, 1)
        or n < 2
        or any(
            getattr(reading, role) is not None for role in ("source", "target", "time", "weight")
        )
    ):
        if header and header[0] == "" and reading.source is None and width > 5:
            forced = all(column.typed or len(column.values) < 10 for column in table.columns[1:])
        if not forced:
            return None
    if width - n not in (0, 1):
        raise InputError(
            f"{table.name} has {n} rows and {width} columns, but an adjacency matrix is square; "
            "list the same nodes on both sides, or save it as an edge list"
        )
    rows = table.columns[0].as_text().rows().tolist() if width > n else None
    tops = None if header is None else header[width - n :]
    values, empty = _cells(table, table.columns[width - n :], reading)
    if rows is not None and tops is not None:
        keys = [list(map(str, side)) for side in (rows, tops)]
        if sorted(keys[0]) != sorted(keys[1]):
            keys = [[appearance(label).casefold() for label in side] for side in (rows, tops)]
        if sorted(keys[0]) != sorted(keys[1]) or len(set(keys[0])) < n:
            if not forced and (header is None or header[0] != "" or np.isinf(values).any()):
                return None
            odd = sorted(set(map(str, rows)) ^ set(map(str, tops))) or rows
            raise InputError(
                f"the rows and columns of {table.name} must list the same nodes once each, but "
                f"differ in {odd[0]!r}; correct the labels"
            )
        place = {key: k for k, key in enumerate(keys[1])}
        order = [place[key] for key in keys[0]]
        values, empty = values[:, order], empty[:, order]
    diagonal = np.eye(n, dtype=bool)
    if not forced and not (rows and tops):
        quiet = not np.nan_to_num(values[diagonal], posinf=0).any() or np.isin(values, (0, 1)).all()
        if n < 3 or np.isinf(values[~diagonal]).any() or not (quiet or n > 6):
            return None
    values[diagonal & ~np.isfinite(values)] = 0
    if len(bad := np.argwhere(np.isinf(values))):
        raise InputError(
            f"{table.place(bad[0, 0])} has text in cell {bad[0, 1] + 1 + width - n}, where a "
            "number or NA belongs; correct it"
        )
    if (empty & ~diagonal).any():
        # Those who write their zeros out leave a cell empty for want of a value.
        triangle = (
            empty[np.tri(n, k=-1, dtype=bool)].all() or empty.T[np.tri(n, k=-1, dtype=bool)].all()
        )
        are_zero = triangle or not (values[~diagonal] == 0).any()
        values[empty & are_zero] = 0
        reading.caution(
            f"empty cells of {table.name} were taken as {'zeros' if are_zero else 'unobserved'}; "
            "write 0 or NA to be sure"
        )
    return matrix_records(values, reading, rows or tops)


def _as_sparse_arrays(reader: Callable[..., Any]) -> dict[str, bool]:
    """SciPy's readers gained this option in 1.15, and later ones warn if it is left out."""
    return {"spmatrix": False} if "spmatrix" in signature(reader).parameters else {}


def matrix_market(file: File, reading: Reading) -> Records:
    from scipy import io

    with parsing(file.name, "Matrix Market"):
        n_rows, n_columns, n_entries, _, _, symmetry = io.mminfo(BytesIO(file.data))
        check_size(1, max(n_rows, n_columns))
        if n_entries > len(file.data):
            raise ValueError(f"it promises {n_entries:,} entries")
        matrix = io.mmread(BytesIO(file.data + b"\n"), **_as_sparse_arrays(io.mmread))
    return matrix_records(matrix, reading, symmetric=symmetry == "symmetric")


def _choose(name: str, variables: dict[str, Any], reading: Reading) -> Any:
    def is_square(value: Any) -> bool:
        shape: tuple[int, ...] = getattr(value, "shape", ())
        return len(shape) in (2, 3) and shape[1] > 1 and shape[1] in (shape[0], *shape[2:])

    fitting = [key for key, value in variables.items() if is_square(value)]
    if reading.sheet in variables or (reading.sheet is None and len(fitting) == 1):
        return variables[reading.sheet or fitting[0]]
    raise InputError(
        f"{name} must hold one square matrix, or be told which with {option('sheet')}; it has "
        f"{', '.join(variables) or 'nothing'}"
    )


def matlab(file: File, reading: Reading) -> Records:
    from scipy import io

    if file.data.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{file.name} is a MATLAB 7.3 file, which dmmsb does not read; save it with -v7"
        )
    with parsing(file.name, "MATLAB"):
        for _, shape, kind in io.whosmat(BytesIO(file.data)):
            check_size(1, max(*shape, 1))
            if kind not in ("sparse", "logical"):
                check_expansion(file.name, len(file.data) * 10, int(np.prod(shape, dtype=float)))
        loaded = io.loadmat(
            BytesIO(file.data), simplify_cells=True, **_as_sparse_arrays(io.loadmat)
        )
        variables = {key: value for key, value in loaded.items() if not key.startswith("__")}
        variables |= {
            f"{key}.{inner}": part
            for key, value in variables.items()
            if isinstance(value, dict)
            for inner, part in value.items()
        }
        matrix = _choose(file.name, variables, reading)
        if sparse.issparse(matrix):
            sparse.csc_array(matrix).check_format(full_check=True)
    if (
        getattr(matrix, "ndim", 0) == 3 and matrix.shape[0] == matrix.shape[1]
    ):  # MATLAB puts time last
        matrix = np.moveaxis(matrix, 2, 0)
    is_cell_array = getattr(matrix, "dtype", None) == np.dtype(object)
    return matrix_records(list(matrix) if is_cell_array else matrix, reading)


def numpy_file(file: File, reading: Reading) -> Records:
    with parsing(file.name, "NumPy"):
        loaded = np.load(BytesIO(file.data), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            reading.refuse("sheet", "a .npy file")
        elif "dmmsb" in loaded:
            raise InputError(
                f"{file.name} is a saved model, not a network; open it with dmmsb.load"
            )
        elif {"format", "shape", "data"} <= set(loaded):
            check_size(1, int(loaded["shape"].max()))
            loaded = sparse.load_npz(BytesIO(file.data))
            getattr(loaded, "check_format", lambda full_check: None)(full_check=True)
        else:
            loaded = _choose(file.name, dict(loaded), reading)
    return matrix_records(loaded, reading)
