"""Splits regular delimited text in one pass, making no object for a repeated cell."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp

import numpy as np

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define prefetch __builtin_prefetch
    #else
    #define prefetch(address) ((void)(address))
    #endif
    """
    void prefetch(const void *address) noexcept nogil

cdef enum:
    BATCH = 64  # cells of text that are looked up together
    MOST_RETRIED = 8  # columns; with more, one failure as numbers makes them all text
    REGULAR = -1
    IRREGULAR = -2
    NO_MEMORY = -3


cdef struct Slot:
    uint32_t hash
    int32_t code  # from 1; 0 marks an empty slot
    int64_t start
    int64_t length


cdef struct Column:
    int64_t *numbers  # NULL for a column of text
    int32_t *codes
    Slot *slots
    int64_t n_slots, n_distinct


cdef struct Cell:
    Column *column
    uint32_t hash
    int64_t row, start, length


cdef bint grow(Column *column) noexcept nogil:
    cdef int64_t size = max(16, 4 * column.n_slots), old, at
    cdef Slot *slots = <Slot *>calloc(size, sizeof(Slot))
    if slots == NULL:
        return False
    for old in range(column.n_slots):
        if column.slots[old].code:
            at = column.slots[old].hash & (size - 1)
            while slots[at].code:
                at = (at + 1) & (size - 1)
            slots[at] = column.slots[old]
    free(column.slots)
    column.slots, column.n_slots = slots, size
    return True


cdef inline uint32_t hash_of(const uint8_t *cell, int64_t length) noexcept nogil:
    cdef uint64_t mixed = length
    cdef int64_t at
    for at in range(length):
        mixed = (mixed ^ cell[at] ^ (mixed >> 29)) * 0x9E3779B97F4A7C15ULL
    return mixed >> 32


cdef inline Slot *slot_at(Column *column, int64_t at) noexcept nogil:
    return column.slots + (at & (column.n_slots - 1))


cdef inline int32_t code_of(Cell *cell, const uint8_t *text) noexcept nogil:
    """Cells are numbered as they first appear. Returns -1 without memory."""
    cdef Column *column = cell.column
    cdef int64_t at = cell.hash
    cdef Slot *slot
    if 2 * column.n_distinct >= column.n_slots and not grow(column):
        return -1
    while True:
        slot = slot_at(column, at)
        if not slot.code:
            column.n_distinct += 1
            slot[0] = Slot(cell.hash, column.n_distinct, cell.start, cell.length)
            return slot.code - 1
        if slot.hash == cell.hash and slot.length == cell.length:
            if memcmp(text + slot.start, text + cell.start, cell.length) == 0:
                return slot.code - 1
        at += 1


cdef bint look_up(Cell *cells, int n, const uint8_t *text) noexcept nogil:
    """A lookup misses the cache twice, so those of a batch wait for memory together.

    Returns False without memory.
    """
    cdef int k
    cdef int32_t code
    for k in range(n):
        prefetch(slot_at(cells[k].column, cells[k].hash))
    for k in range(n):
        prefetch(text + slot_at(cells[k].column, cells[k].hash).start)
    for k in range(n):
        code = code_of(cells + k, text)
        if code < 0:
            return False
        cells[k].column.codes[cells[k].row] = code
    return True


cdef int64_t count_lines(const uint8_t *text, int64_t size) noexcept nogil:
    """In blocks whose count fits a byte, which the compiler vectorises."""
    cdef int64_t n = 0, first, at
    cdef uint8_t in_block
    for first in range(0, size, 240):
        in_block = 0
        for at in range(first, min(first + 240, size)):
            in_block += text[at] == c'\n'
        n += in_block
    return n


cdef object distinct_cells(Column *column, const uint8_t *text):
    """Made in the order of their codes, so that they also lie in memory that way."""
    cdef int64_t[:, ::1] spans = np.empty((column.n_distinct, 2), "int64")
    cdef int64_t at
    cdef Slot slot
    for at in range(column.n_slots):
        slot = column.slots[at]
        if slot.code:
            spans[slot.code - 1, 0], spans[slot.code - 1, 1] = slot.start, slot.length
    cells = [
        (<const char *>text + spans[at, 0])[: spans[at, 1]].decode("utf-8")
        for at in range(column.n_distinct)
    ]
    return np.array(cells, dtype=object)


cdef inline bint read_whole(
    const uint8_t *cell, int64_t length, int64_t *out
) noexcept nogil:
    """False unless the cell is a number's one plain spelling: not 007, +7 or 7.0."""
    cdef int64_t at, value = 0
    cdef bint negative = length > 1 and cell[0] == c'-'
    if not 0 < length <= 18 or (cell[negative] == c'0' and length > 1):
        return False
    for at in range(negative, length):
        if not c'0' <= cell[at] <= c'9':
            return False
        value = 10 * value + (cell[at] - c'0')
    out[0] = -value if negative else value
    return True


cdef int scan(
    const uint8_t *text,
    int64_t size,
    uint8_t delimiter,
    Column *columns,
    int width,
    int64_t *n_rows,
) noexcept nogil:
    """Returns a status, or the column that holds something other than a number."""
    cdef uint8_t other = c'\t' if delimiter == c' ' else delimiter
    cdef int64_t at = 0, row = 0, start, end, value
    cdef int k, n_waiting = 0
    cdef uint32_t hash
    cdef Cell waiting[BATCH]
    while at < size:
        if text[at] == c'\n':
            at += 1
            continue
        for k in range(width):
            if columns[k].numbers != NULL and c'1' <= text[at] <= c'9':
                end, value = at, 0  # the common case, in one pass
                while c'0' <= text[end] <= c'9' and end < at + 18:
                    value = 10 * value + (text[end] - c'0')
                    end += 1
                if text[end] == (delimiter if k < width - 1 else c'\n'):
                    columns[k].numbers[row], at = value, end + 1
                    continue
            while text[at] == c' ' or (text[at] == c'\t' and delimiter == c' '):
                at += 1
            if text[at] == c'"':
                start = at = at + 1
                while at < size and text[at] != c'"' and text[at] != c'\n':
                    at += 1
                if text[at] != c'"':
                    return IRREGULAR
                end, at = at, at + 1
            else:
                start = at
                while at < size and text[at] not in (delimiter, other, c'\n'):
                    at += 1
                end = at
            if k < width - 1 and text[at] != delimiter and text[at] != other:
                return IRREGULAR
            while k == width - 1 and text[at] in (delimiter, other):
                at += 1
            if k == width - 1 and at < size and text[at] != c'\n':
                return IRREGULAR
            at += 1
            if columns[k].numbers == NULL:
                hash = hash_of(text + start, end - start)
                waiting[n_waiting] = Cell(columns + k, hash, row, start, end - start)
                n_waiting = (n_waiting + 1) % BATCH
                if n_waiting == 0 and not look_up(waiting, BATCH, text):
                    return NO_MEMORY
            elif not read_whole(text + start, end - start, columns[k].numbers + row):
                return k
        row += 1
    n_rows[0] = row
    return REGULAR if look_up(waiting, n_waiting, text) else NO_MEMORY


def split_cells(bytes body, str delimiter, list whole, Py_ssize_t start=0):
    """For each column, its numbers and None, or its distinct cells and their codes.

    `whole` marks the columns to try as numbers. Returns None if a row is ragged or
    has quotes within quotes. The scan runs from `start`, and relies on the NUL that
    ends a bytes object.
    """
    cdef int width = len(whole), status, k
    start = min(max(start, 0), len(body))
    cdef const uint8_t *text = <const uint8_t *>body + start
    cdef int64_t size = len(body) - start, n_rows = 0
    cdef int64_t most = min(count_lines(text, size), size // width) + 2
    cdef uint8_t mark = ord(delimiter)
    cdef int64_t[::1] numbers
    cdef int32_t[::1] codes
    cdef Column *columns = <Column *>calloc(width, sizeof(Column))
    if columns == NULL:
        raise MemoryError("no memory is left to read the file")
    try:
        arrays = [np.empty(most, "int64" if flag else "int32") for flag in whole]
        for k in range(width):
            if whole[k]:
                numbers = arrays[k]
                columns[k].numbers = &numbers[0]
            else:
                codes = arrays[k]
                columns[k].codes = &codes[0]
                if not grow(columns + k):
                    raise MemoryError("no memory is left to read the file")
        with nogil:
            status = scan(text, size, mark, columns, width, &n_rows)
        if status == NO_MEMORY:
            raise MemoryError("no memory is left to read the file")
        if status == IRREGULAR:
            return None
        if status != REGULAR:
            fewer = whole[:status] + [False] + whole[status + 1 :]
            if width > MOST_RETRIED:
                fewer = [False] * width
            return split_cells(body, delimiter, fewer, start)
        found = []
        for k in range(width):
            rows = arrays[k][:n_rows]
            found.append(
                (rows, None) if whole[k] else (distinct_cells(columns + k, text), rows)
            )
        return found
    finally:
        for k in range(width):
            free(columns[k].slots)
        free(columns)
