"""Frames of pandas and polars, and the files that they read: Parquet and Stata."""

import warnings
from importlib.util import find_spec
from io import BytesIO
from typing import Any

import numpy as np

from ..._checks import require
from ..table import Column, Table
from .sources import File, check_expansion, parsing


def row_labels(frame: Any) -> Column | None:
    """A pandas index, unless it only counts the rows."""
    index = getattr(frame, "index", None)
    if not hasattr(frame, "iloc") or index is None or type(index).__name__ == "RangeIndex":
        return None
    return _pandas_column(index) if index.nlevels == 1 else None


def frame_table(frame: Any, name: str = "the frame") -> Table:
    """A pandas index that holds the columns' own labels, as a matrix's does, comes first."""
    frame = frame.collect() if type(frame).__name__ == "LazyFrame" else frame
    header = list(frame.columns)
    if not hasattr(frame, "iloc"):
        columns = [_polars_column(series) for series in frame.get_columns()]
    else:
        series, index = [frame.iloc[:, k] for k in range(len(header))], frame.index
        if len(frame) == len(header) and set(index) == set(header):
            header, series = ["", *header], [index, *series]
        columns = [_pandas_column(one) for one in series]
    is_unnamed = header == list(range(len(header)))
    return Table(
        name,
        None if is_unnamed else header,
        columns,
        lambda row: f"row {row} of {name}",
        na_is_missing=False,
    )


def _pandas_column(series: Any) -> Column:
    import pandas as pd

    series, dtype = pd.Series(series), series.dtype
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        return _ordered(dtype.categories.tolist(), series.cat.codes.to_numpy())
    zoned = getattr(dtype, "pyarrow_dtype", dtype)
    if zone := getattr(zoned, "tz", None):
        utc = series.dt.tz_convert("UTC").dt.tz_localize(None)
        return Column(utc.to_numpy("datetime64[us]"), zone=zone)
    if isinstance(dtype, pd.PeriodDtype):  # a week would be spelled as two dates
        are_weeks = dtype.name.startswith("period[W")
        return Column.of(series.dt.start_time if are_weeks else series.map(str, "ignore"))
    return Column.of(series.to_numpy())


def _polars_column(series: Any) -> Column:
    if type(series.dtype).__name__ == "Enum":
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return _ordered(series.dtype.categories.to_list(), codes)
    if zone := getattr(series.dtype, "time_zone", None):
        return Column(series.dt.convert_time_zone("UTC").to_numpy(), zone=zone)
    is_nested = series.dtype.is_nested()
    return Column.of(list(map(str, series.to_list())) if is_nested else series.to_numpy())


def _ordered(categories: list[Any], codes: np.ndarray) -> Column:
    """A code of -1 is a missing value."""
    values = np.array([*categories, ""], dtype=object)
    return Column(values, codes % len(values), ordered=True).where(slice(None))


def read_parquet(file: File) -> Table:
    """By pyarrow, or else by polars if that is there."""
    if find_spec("pyarrow") is None and find_spec("polars") is not None:
        polars = require("polars", "parquet", "reading Parquet")
        with parsing(file.name, "Parquet"):
            scan = polars.scan_parquet(BytesIO(file.data))
            n_cells = scan.select(polars.len()).collect().item() * len(scan.collect_schema())
            check_expansion(file.name, len(file.data), 8 * n_cells)
            return frame_table(scan, file.name)
    require("pyarrow", "parquet", "reading Parquet")
    parquet = require("pyarrow.parquet", "parquet", "reading Parquet")
    with parsing(file.name, "Parquet"):
        stored = parquet.ParquetFile(BytesIO(file.data))
        n_cells = stored.metadata.num_rows * stored.metadata.num_columns
        check_expansion(file.name, len(file.data), 8 * n_cells)
        return frame_table(stored.read().to_pandas(), file.name)


def read_stata(file: File) -> Table:
    """Value labels stand for their codes, unless two codes share one."""
    import pandas as pd

    with parsing(file.name, "Stata"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            frame = pd.read_stata(BytesIO(file.data))
        except ValueError:
            frame = pd.read_stata(BytesIO(file.data), convert_categoricals=False)
        for name in frame.select_dtypes("floating"):  # Stata's usual type, even for ids
            if (frame[name] % 1 == 0).all() and frame[name].abs().max() < 2**53:
                frame[name] = frame[name].astype(np.int64)
    return frame_table(frame, file.name)
