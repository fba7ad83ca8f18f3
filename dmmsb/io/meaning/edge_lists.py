"""The rows of a table, as edges."""

from dataclasses import replace

import numpy as np

from ...errors import InputError, counted
from ..names import is_usual, some
from ..numbers import numeric_codes, text_codes
from ..options import Reading, listed, option
from ..records import Columns, Listed, Records, Timing, spread
from ..table import Column, Table, stacked
from ..times.snapshots import without_time
from . import conventions, ids
from .columns import choose_columns, find_columns
from .time_columns import timing_of
from .weights import weights_of


def edge_records(
    table: Table,
    reading: Reading,
    timing: Timing | None = None,
    mutual: np.ndarray | bool | None = None,
) -> Records:
    """A graph's format may give each row's `timing` and direction apart from the table."""
    is_two_mode = conventions.has_two_modes(table, reading)
    columns = choose_columns(table, reading, is_timed=timing is not None)
    table = _with_codes(table, columns, reading)
    for k in (columns.source, *columns.targets):
        ids.check_exact(table.columns[k])
    if mutual is None:
        mutual = conventions.mutual_rows(table, columns.direction, reading)
    source, target = table.columns[columns.source], table.columns[columns.targets[0]]
    records = Records(
        table.name, source, target, timing, mutual=mutual, table=table, columns=columns
    )
    if is_two_mode:
        records.targets = Listed(None, {})
    if timing is None:
        rows, timing = timing_of(table, columns.times, columns.spells, reading)
        records = replace(records if rows is None else records.where(rows), timing=timing)
    records = _kept(records, table, columns, reading)
    records = _without_totals(records, reading)
    records = _one_target_a_row(records, columns, reading)
    if columns.layer is not None:
        records = _with_layers(records, columns.layer, reading)
    records = _complete_rows(records, table, columns, reading)
    _check_for_stray_quotes(records, table)
    records = _with_final_ids(records, table, columns, reading)
    if columns.weight is not None:
        records.weight = weights_of(records, columns.weight, reading)
    elif len(numeric_codes(reading.missing)) and len(columns.targets) == 1:
        if all(given is None for given in (reading.nodes, reading.target_nodes, reading.pairs)):
            raise InputError(
                f"{option('missing')} has numbers, but {table.name} has no weights for them to "
                f"stand in; name that column with {option('weight')}"
            )
        reading.missing_is_for_attributes = True
    if conventions.has_additions_and_removals(table) and columns.times and columns.weight:
        if records.layer is not None:
            reading.refuse("layer", "KONECT's additions and removals")
        is_mutual = not is_two_mode and (mutual is True or reading.directed is False)
        return conventions.as_spells(records, is_mutual)
    return records


def _with_codes(table: Table, columns: Columns, reading: Reading) -> Table:
    """In the place of Stata's labels, for weights, and for ids unless all of them have one."""
    ends, cells = [columns.source, *columns.targets], list(table.columns)
    are_named = all(cells[k].values.dtype == object for k in ends)
    are_named &= not len(numeric_codes(reading.missing))
    for k in table.labelled.keys() & {columns.weight, *([] if are_named else ends)}:
        codes, labels = table.labelled[k]
        is_missing = labels.rows(labels.among(text_codes(reading.missing)))
        cells[k] = Column(np.where(is_missing, np.nan, codes.values)) if is_missing.any() else codes
    return replace(table, columns=cells)


def _with_layers(records: Records, position: int, reading: Reading) -> Records:
    """A row needs a relation, unless it has no target either and so only names a node."""
    layer = records.cells(position)
    is_text_na = records.table is not None and records.table.na_is_missing is False
    has_none = ids.lacking(layer, not is_text_na, reading, False)
    is_lost = has_none & ~ids.lacking(records.target, not is_text_na, reading, False)
    if is_lost.any() and not reading.skip_incomplete:
        raise InputError(
            f"{records.place(int(is_lost.argmax()))} has no relation; fill it in, or leave such "
            f"rows out with {option('skip_incomplete', True)}"
        )
    records = replace(records, layer=ids.whole_if_possible(layer) if has_none.any() else layer)
    if is_lost.any():
        reading.note(f"left out {counted(int(is_lost.sum()), 'row')} with no relation")
        records = records.where(~is_lost)
    return records


def _kept(records: Records, table: Table, columns: Columns, reading: Reading) -> Records:
    """The rows that the option `keep` asks for."""
    unused = columns.unused
    for name, wanted in (reading.keep or {}).items():
        (position,) = find_columns(table, "keep", name)
        values, codes = records.cells(position).as_text().distinct()
        texts = [str(ids.as_number(value)) for value in values.tolist()]
        asked = [str(ids.as_number(value)) for value in listed(wanted)]
        is_wanted = np.isin(texts, asked)[codes]
        reading.note(f"kept the rows whose {name} is {some(listed(wanted))}")
        if not is_wanted.any() and len(codes) and table.sheet is None:
            raise InputError(
                f"no row of {table.name} has {some(asked)} in {name!r}; it has {some(texts, 20)}"
            )
        records = records.where(is_wanted)
        unused = [k for k in unused if k != position]
    if unused:
        reading.note(f"columns not used: {some([table.key(k) for k in unused], 8)}")
    return replace(records, columns=columns._replace(unused=unused))


def _without_totals(records: Records, reading: Reading) -> Records:
    """A last row that is named so, and names no one else."""
    if not records.source.n_rows:
        return records
    ends = [str(end.where(slice(-1, None)).rows()[0]) for end in (records.source, records.target)]
    names_one_end = min(ends, key=len) in ("", "nan")
    if not (names_one_end and any(is_usual(end, "total") for end in ends)):
        return records
    reading.caution(
        f"left out {records.place(records.source.n_rows - 1)}, which holds totals; remove that row"
    )
    codes = (end.distinct()[1] for end in (records.source, records.target))
    return records.where(np.any([own != own[-1] for own in codes], axis=0))


def _one_target_a_row(records: Records, columns: Columns, reading: Reading) -> Records:
    """From several columns of them, or several in a cell. An empty one stays, as an empty cell."""
    n = records.source.n_rows
    if len(columns.targets) > 1:
        targets = [records.cells(k) for k in columns.targets]
        records = records.where(np.tile(np.arange(n), len(targets)))
        records.target = stacked([ids.whole_if_possible(target) for target in targets])
    if reading.split is not None:
        values, codes = records.target.as_text().distinct()
        pieces = [ids.split_cell(value, reading.split) for value in values.tolist()]
        rows, flat, positions = spread(Column(values, codes), pieces)
        records = records.where(rows)
        records.target = Column.of(np.array(flat, dtype=object)).where(positions)
    return records


def _complete_rows(records: Records, table: Table, columns: Columns, reading: Reading) -> Records:
    """A row without a target still names a node, and one without a source or a time is an error."""
    are_nominations = len(columns.targets) > 1
    no_source = ids.lacking(records.source, bool(table.na_is_missing), reading, False)
    na_is_nobody = are_nominations if table.na_is_missing is None else table.na_is_missing
    no_target = ids.lacking(records.target, na_is_nobody, reading, are_nominations)
    if reading.skip_incomplete:
        is_incomplete = no_source.copy() if are_nominations else no_source | no_target
        if records.timing is not None and records.timing.end is None:
            is_incomplete |= records.timing.start.rows(without_time(records.timing.start))
        if is_incomplete.any():
            origin = np.arange(len(no_source)) if records.origin is None else records.origin
            n_rows = len(np.unique(origin[is_incomplete]))
            reading.note(f"left out {counted(n_rows, 'row')} with no source, target or time")
            records, no_target = records.where(~is_incomplete), no_target[~is_incomplete]
            records.source = ids.whole_if_possible(records.source)
            records.target = ids.whole_if_possible(records.target)
    elif no_source.any():
        raise InputError(
            f"{records.place(int(no_source.argmax()))} has no source; fill it in, or leave such "
            f"rows out with {option('skip_incomplete', True)}"
        )
    if not no_target.any():
        return records
    if not are_nominations:
        _report_rows_without_target(records, no_target, reading)
    # Such a row becomes a loop, which keeps its node and its time, and is marked as no edge.
    n = len(no_target)
    named = ids.whole_if_possible(records.target.where(~no_target))
    records.source = ids.whole_if_possible(records.source)
    rows = np.where(no_target, named.n_rows + np.arange(n), np.cumsum(~no_target) - 1)
    return replace(records, target=stacked([named, records.source]).where(rows), is_edge=~no_target)


def _report_rows_without_target(records: Records, no_target: np.ndarray, reading: Reading) -> None:
    """That is a usual way to list someone with no ties. Of someone who has some, it is a loss."""
    keys = records.source.distinct()[1].astype(np.int64)
    if records.timing is not None:
        times, codes = records.timing.start.distinct()
        keys = keys * len(times) + codes
    rows = counted(int(no_target.sum()), "row")
    if not np.isin(keys[no_target], keys[~no_target]).any():
        reading.note(f"took {rows} without a target as nodes with no ties")
        return
    reading.caution(
        f"no edge came from {rows} without a target, such as "
        f"{records.place(int(no_target.argmax()))}; fill them in, or give "
        f"{option('skip_incomplete', True)}"
    )


def _check_for_stray_quotes(records: Records, table: Table) -> None:
    for column in (records.source, records.target) if table.delimiter else ():
        if column.values.dtype == object and "\n" in "".join(map(str, column.values.tolist())):
            is_broken = np.array(["\n" in str(value) for value in column.values])
            raise InputError(
                f"{records.place(column.first_row(is_broken))} has an id that runs over several "
                "lines; look for a stray quote"
            )


def _with_final_ids(records: Records, table: Table, columns: Columns, reading: Reading) -> Records:
    source, target = (ids.respelled(end, reading) for end in (records.source, records.target))
    if reading.ids == "separate":
        keys = table.key(columns.source), table.key(columns.targets[0])
        names = keys if table.header else ("source", "target")
        source, target = ids.with_prefix(source, names[0]), ids.with_prefix(target, names[1])
        if isinstance(records.is_edge, np.ndarray):  # the loops must stay loops
            rows = np.arange(source.n_rows)
            target = stacked([target, source]).where(
                np.where(records.is_edge, rows, rows + len(rows))
            )
    return replace(records, source=source, target=target)
