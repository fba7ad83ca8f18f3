"""Frames of pandas and polars, and the files that they read: Parquet and Stata."""

import warnings
from io import BytesIO
from typing import Any

import numpy as np

from ...network.labels import only_counts
from ...network.periods import MONTH, QUARTER, YEAR, Period
from ..numbers import as_integers_if_whole
from ..table import Column, Table
from .sources import File, check_expansion, parsing

_LENGTHS = {"period[M]": MONTH, "period[Q": QUARTER, "period[Y": YEAR}


def frame_table(frame: Any, name: str = "the frame") -> Table:
    """An index that holds the columns' own labels, as a matrix's does, comes first. Any other
    comes last, so that the columns keep their positions."""
    frame = frame if hasattr(frame, "iloc") else _from_polars(frame)
    frame = frame if frame.ndim == 2 else frame.to_frame(frame.name or "value")
    header, index = list(frame.columns), frame.index
    series, levels = [frame.iloc[:, k] for k in range(len(header))], []
    is_unnamed = header == list(range(len(header)))
    if len(frame) == len(header) and set(index) == set(header):
        header, series, is_unnamed = ["", *header], [index, *series], False
    elif not only_counts(index):
        levels = [index.get_level_values(k) for k, n in enumerate(index.names) if n not in header]
    return Table(
        name,
        None if is_unnamed else header,
        list(map(_column, series)),
        lambda row: f"row {row} of {name}",
        na_is_missing=False,
        index=[(level.name, _column(level)) for level in levels],
    )


def _from_polars(frame: Any) -> Any:
    """As floats, which a null would make of them, long ids would run together."""
    import pandas as pd
    import pyarrow as pa

    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    return frame.lazy().collect().to_arrow().to_pandas(types_mapper=exact.get, date_as_object=False)


def _column(series: Any) -> Column:
    import pandas as pd

    series, dtype = pd.Series(series), series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        values = np.array([*dtype.categories, ""], dtype=object)  # a code of -1 is a missing value
        if dtype.ordered or (dtype.categories.dtype.kind in "iu" and series.hasnans):
            codes = series.cat.codes.to_numpy(np.intp) % len(values)
            return Column(values, codes, ordered=dtype.ordered).where(slice(None))
    if zone := getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None):
        utc = series.dt.tz_convert("UTC").dt.tz_localize(None)
        return Column(utc.to_numpy("datetime64[us]"), zone=zone)
    if isinstance(dtype, pd.PeriodDtype):
        if dtype.name == "period[Y-DEC]":
            return Column.of(series.dt.year.where(series.notna()))
        return Column(
            series.dt.start_time.to_numpy(), length=_LENGTHS.get(dtype.name.partition("-")[0])
        )
    if dtype.kind in "iu" and series.hasnans and (series.abs() >= 2**53).any():
        return Column.of(series.to_numpy(object, na_value=None))
    column = Column.of(series.to_numpy())
    are_bytes = any(isinstance(value, bytes) for value in column.values[:2])
    return column.mapped(_decoded) if are_bytes else column


def _decoded(cell: Any) -> Any:
    """Parquet's writers often leave text unmarked."""
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else cell


def read_parquet(file: File) -> Table:
    import pandas as pd
    from pyarrow import parquet

    with parsing(file.name, "Parquet"):
        stored = parquet.ParquetFile(BytesIO(file.data))
        n_cells = stored.metadata.num_rows * stored.metadata.num_columns
        check_expansion(file.name, len(file.data), 8 * n_cells)
        return frame_table(
            pd.read_parquet(BytesIO(file.data), dtype_backend="numpy_nullable"), file.name
        )


def read_stata(file: File) -> Table:
    """Value labels stand for the codes of a column in which each code has one of its own."""
    import pandas as pd

    with parsing(file.name, "Stata"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stored = pd.read_stata(BytesIO(file.data), convert_dates=False, convert_categoricals=False)
        try:
            shown = pd.read_stata(BytesIO(file.data))
        except ValueError:  # two codes share a label
            shown = pd.read_stata(BytesIO(file.data), convert_categoricals=False)
    table = frame_table(shown, file.name)
    for k, (name, column) in enumerate(zip(shown, table.columns, strict=True)):
        codes = Column(as_integers_if_whole(stored[name].to_numpy()))  # Stata's ids are floats
        if column.ordered:
            table.labelled[k] = codes, column
            is_named = all(isinstance(value, str) for value in column.values)
            table.columns[k] = column if is_named else codes
        elif column.values.dtype.kind == "f":
            table.columns[k] = codes
        elif column.values.dtype.kind == "M":
            table.columns[k] = _in_its_unit(column, codes)
    return table


def _in_its_unit(dates: Column, stored: Column) -> Column:
    """pandas gives the first day of each. Stata stores a year, or counts units from 1960."""
    known = ~dates.blank()
    months, counts = dates.values[known].astype("datetime64[M]").astype(int), stored.values[known]
    if len(counts) and (counts == 1970 + months / 12).all():
        return stored
    for width in (1, 3, 6):
        if counts.any() and (width * counts == months + 120).all():
            return dates._replace(length=Period(width, "month"))
    if counts.max(initial=0) >= 52 and (months // 12 + 10 == counts // 52).all():
        return stored.mapped(
            lambda n: f"{1960 + n // 52:.0f}-W{n % 52 + 1:02.0f}" if n == n else ""
        )
    return dates
