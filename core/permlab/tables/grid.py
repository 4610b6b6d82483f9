"""Every cell of a file as a number and a kind, so that layouts can be judged with array operations."""

import re
import struct
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from permlab.arrays import Floats, Ints, spans
from permlab.tables.cells import MISSING, NUMBER, PADDED, TEXT, read_cell, swap_marks
from permlab.tables.options import ReadingLimits
from permlab.tables.records import JOINT, Records

_CHUNK_CELLS = 100_000
_REMEMBERED_CELLS = 10_000
_LEADING_ZERO = re.compile(r"\x1f *0\d")
# A cell that is no number travels through the conversion as a NaN whose lowest bits hold its kind.
_TAGGED_NAN = [struct.unpack("<d", struct.pack("<Q", 0x7FF8 << 48 | kind))[0] for kind in range(TEXT + 1)]


@dataclass
class Grid:
    """The rows that are not empty. `numbers` and `kinds` are (rows, columns), with short rows filled by blanks."""

    lines: list[str]
    row_numbers: Ints
    widths: Ints  # cells in each row, as written
    numbers: Floats
    kinds: Ints
    decimal: str

    def row(self, row: int) -> list[str]:
        cells = list(map(str.strip, self.lines[row].split(JOINT)))
        return cells + [""] * (self.kinds.shape[1] - len(cells))

    def columns(self, columns: Sequence[int], rows: Ints) -> list[list[str]]:
        texts: list[list[str]] = [[] for _ in columns]
        needed = max(columns, default=-1) + 1
        padding = JOINT * max(needed - int(self.widths[rows].min(initial=needed)), 0)
        for span in spans(0, len(rows) if columns else 0, max(_CHUNK_CELLS // (10 * needed + 1), 1)):
            split = [(self.lines[row] + padding).split(JOINT, needed) for row in rows[span.start : span.stop].tolist()]
            for column, cells in zip(columns, texts, strict=True):
                cells += [row[column].strip() for row in split]
        return texts


def block(rows: Ints | Sequence[int], columns: Ints | Sequence[int]) -> tuple[Ints, Ints]:
    """The index of the cells where the rows and the columns cross."""
    return np.asarray(rows, dtype=np.intp)[:, None], np.asarray(columns, dtype=np.intp)[None, :]


def build_grid(records: Records, limits: ReadingLimits) -> Grid:
    filled = [row for row, line in enumerate(records.lines) if line and not line.isspace()]
    lines = [records.lines[row] for row in filled]
    widths = np.array([line.count(JOINT) for line in lines]) + 1
    width = int(widths.max())
    limits.check_cells(len(lines) * width)
    numbers, kinds = np.empty((len(lines), width)), np.empty((len(lines), width), dtype=np.uint8)
    converter = _Converter(width, records.decimal)
    for span in spans(0, len(lines), max(_CHUNK_CELLS // width, 1)):
        rows = slice(span.start, span.stop)
        chunk = lines[rows]
        if widths[rows].min() < width:
            chunk = [line + JOINT * (width - count) for line, count in zip(chunk, widths[rows].tolist(), strict=True)]
        numbers[rows], kinds[rows] = converter.convert(chunk)
    return Grid(lines, np.array(filled) + records.first_row, widths, numbers, kinds, records.decimal)


class _Converter:
    """Converts chunks of equally wide lines. Each fast path gives what `read_cell` gives."""

    def __init__(self, width: int, decimal: str) -> None:
        self.width, self.decimal = width, decimal
        self.known: dict[str, float] = {}
        self.wordy_columns: list[int] = []

    def convert(self, lines: list[str]) -> tuple[Floats, Ints]:
        if self.decimal == ",":
            lines = list(map(swap_marks, lines))
        text = JOINT.join(lines)
        numbers = self._in_bulk(lines)
        if numbers is None:
            numbers = self._cell_by_cell(text).reshape(len(lines), self.width)
        kinds = np.zeros(numbers.shape, dtype=np.uint8)
        is_nan = np.isnan(numbers)
        tags = numbers[is_nan].view(np.uint64) & np.uint64(7)
        kinds[is_nan] = np.where(tags == NUMBER, MISSING, tags)
        numbers[is_nan] = np.nan
        self.wordy_columns = np.flatnonzero(is_nan[-1] | (2 * is_nan.sum(axis=0) > len(lines))).tolist()
        _mark_leading_zeros(JOINT + text, kinds.reshape(-1))
        return numbers, kinds

    def _in_bulk(self, lines: list[str]) -> Floats | None:
        """Works if words and gaps keep to the columns that had them in the chunk before."""
        if 4 * len(self.wordy_columns) > self.width:
            return None
        converters: dict[int | str, Callable[[str], float]] = dict.fromkeys(self.wordy_columns, self._value)
        try:
            return np.loadtxt(lines, delimiter=JOINT, comments=None, converters=converters, ndmin=2)
        except ValueError:
            return None

    def _cell_by_cell(self, text: str) -> Floats:
        cells: list[str] = text.split(JOINT)
        if "_" in text:  # Python reads 1_2 as twelve
            cells = [cell.replace("_", "#") for cell in cells]
        numbers = array("d")
        converted = map(float, map(self.known.get, cells, cells))
        while True:
            try:
                numbers.extend(converted)
            except ValueError:  # `extend` has kept the numbers before this cell, and resumes after it
                numbers.append(self._value(cells[len(numbers)]))
            else:
                return np.frombuffer(numbers)

    def _value(self, cell: str) -> float:
        value = self.known.get(cell)
        if value is None:
            kind, number = read_cell(swap_marks(cell) if self.decimal == "," else cell, self.decimal)
            value = number if kind == NUMBER else _TAGGED_NAN[kind]
            if len(self.known) > _REMEMBERED_CELLS:
                self.known.clear()
            self.known[cell] = value
        return value


def _mark_leading_zeros(text: str, kinds: Ints) -> None:
    cell = position = 0
    for match in _LEADING_ZERO.finditer(text):
        cell += text.count(JOINT, position, match.start())
        position = match.start()
        if kinds[cell] == NUMBER:
            kinds[cell] = PADDED
