"""A row for each measurement (sample, analyte, value), as a LIMS exports it."""

import csv
import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from permlab.arrays import Floats, Ints
from permlab.errors import InputError, quoted, suggestion
from permlab.tables import vocabulary as words
from permlab.tables.cells import BLANK, NUMBER, TEXT, as_labels, retyped
from permlab.tables.frame import Frame, drop_statistics_rows, drop_units_row
from permlab.tables.options import Aggregate, ReadingLimits
from permlab.tables.parts import Cells, Part, build_columns
from permlab.tables.records import Remarks
from permlab.tables.table import Column, Origin

_MOST_COLUMNS = 40
_COMBINE: dict[str, Callable[[list[float]], float]] = {
    "mean": lambda values: sum(values) / len(values),
    "median": statistics.median,
    "sum": sum,
    "min": min,
    "max": max,
}


class LongColumns(NamedTuple):
    sample: int
    analyte: int
    value: int


class _Levels(NamedTuple):
    codes: Ints
    names: list[str]


def named_long_columns(frame: Frame, listed: str) -> LongColumns:
    names = [name.strip() for name in next(csv.reader([" ".join(listed.splitlines())], skipinitialspace=True), [])]
    by_name = {frame.header[column].casefold(): column for column in reversed(frame.columns)}
    if len(names) != 3 or len({name.casefold() for name in names}) != 3:
        raise InputError("long_columns must name three columns, as in sample,analyte,value.", field="long_columns")
    for name in names:
        if name.casefold() not in by_name:
            message = f"long_columns: there is no column {name!r}. {suggestion(name, frame.header)}"
            raise InputError(message, field="long_columns")
    return LongColumns(*(by_name[name.casefold()] for name in names))


def find_long_columns(frame: Frame, *, is_certain: bool) -> LongColumns | None:
    """Samples and analytes that both repeat and cross each other, and one column that varies with the pair."""
    header, columns = frame.header, frame.columns
    if not 3 <= len(columns) <= _MOST_COLUMNS:
        return None
    levels = cache(lambda column: _levels(frame.texts(column)))
    named = [column for column in columns if header[column] in words.ANALYTE and not _is_measured(frame, column)]
    numeric = [column for column in columns if frame.is_numeric[column] and column not in named]
    values = [column for column in numeric if header[column] in words.VALUE]
    if not (is_certain or (named and values) or len(numeric) <= 3):
        return None
    labels = [column for column in columns if not frame.is_numeric[column] and header[column] not in words.UNIT]
    samples = [column for column in columns if header[column] in words.SAMPLE_ID]
    samples = samples or [column for column in columns if header[column] in words.ANY_ID and column not in named]
    for sample in samples or [column for column in dict.fromkeys([columns[0], *labels[:2]]) if column not in named]:
        if len(levels(sample).names) > len(frame.rows) / 1.5 and not is_certain:
            continue
        analytes = [column for column in named or labels if column != sample]
        if not analytes:
            continue
        pairs = {column: _count_pairs(levels(sample), levels(column)) for column in analytes}
        analyte = max(analytes, key=pairs.__getitem__)
        if not is_certain and pairs[analyte] < 1.5 * max(len(levels(sample).names), len(levels(analyte).names)):
            continue
        if not (is_certain or named or (pairs[analyte] > 0.9 * len(frame.rows) and header[analyte] not in words.CLASS)):
            continue
        rest = [
            column for column in numeric if column not in (sample, analyte) and header[column] not in words.ROW_COUNTER
        ]
        varying = [c for c in rest if not any(_follows(levels(c), levels(key)) for key in (sample, analyte))] or rest
        chosen = [column for column in varying if column in values] or varying
        if len(chosen) == 1 and (is_certain or named or len(varying) == 1):
            return LongColumns(sample, analyte, chosen[0])
        if named and values:
            raise InputError(
                f"The table is long, but its values may be any of {quoted([header[column] for column in chosen])}. "
                "Set `long_columns` to the sample, analyte and value columns, or `orientation` to rows.",
                field="long_columns",
            )
    return None


def _is_measured(frame: Frame, column: int) -> bool:
    """A column headed Protein may list proteins, or hold how much protein each sample has."""
    return bool(frame.is_numeric[column]) and not re.search("wave|id$|code$", frame.header[column], re.I)


def _levels(texts: Sequence[str]) -> _Levels:
    number = {name: code for code, name in enumerate(dict.fromkeys(texts))}
    return _Levels(np.fromiter(map(number.__getitem__, texts), np.int64, len(texts)), list(number))


def _count_pairs(first: _Levels, second: _Levels) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(first.codes * len(second.names) + second.codes))))


def _follows(column: _Levels, key: _Levels) -> bool:
    return _count_pairs(key, column) == len(key.names)


def read_long(
    frame: Frame, roles: LongColumns, file: str, aggregate: Aggregate | None, limits: ReadingLimits, remarks: Remarks
) -> Part:
    drop_units_row(frame, remarks)
    drop_statistics_rows(frame, remarks)
    samples, analytes = _key(frame, roles.sample), _in_natural_order(_key(frame, roles.analyte), frame.grid.decimal)
    _warn_of_spellings([*samples.names, *analytes.names], remarks)
    shape = len(analytes.names), len(samples.names)
    limits.check_cells(math.prod(shape))
    grid, slots = frame.grid, analytes.codes * shape[1] + samples.codes
    numbers, kinds, rows = (
        np.full(math.prod(shape), np.nan),
        np.full(math.prod(shape), BLANK, np.uint8),
        np.full(math.prod(shape), -1),
    )
    numbers[slots], kinds[slots] = grid.numbers[frame.rows, roles.value], grid.kinds[frame.rows, roles.value]
    rows[slots] = frame.rows
    for slot, repeats in _repeats(slots, frame.rows).items():
        if aggregate is None:
            raise _repeat_error(frame, roles, repeats)
        numbers[slot], kinds[slot], rows[slot] = _combined(frame, roles.value, repeats, aggregate)

    def texts(wanted: list[int]) -> list[list[str]]:
        by_analyte = rows.reshape(shape)[wanted].tolist()
        return [["" if row < 0 else grid.row(row)[roles.value] for row in analyte] for analyte in by_analyte]

    facts = _sample_facts(frame, roles, samples, analytes, remarks)
    cells = Cells(numbers.reshape(shape), kinds.reshape(shape), texts, grid.decimal)
    features = build_columns(analytes.names, cells, file, remarks)
    name = frame.header[roles.sample]
    if not words.is_recognised_id_header(name):
        name = words.id_header([*frame.header, *analytes.names])
    first_rows = grid.row_numbers[frame.rows[np.unique(samples.codes, return_index=True)[1]]]
    return Part(
        [Column(name, None, samples.names, None), *facts, *features], Origin(file, "long", first_rows.tolist()), True
    )


def _key(frame: Frame, column: int) -> _Levels:
    levels = _levels(frame.texts(column))
    if "" in levels.names:
        number = int(frame.grid.row_numbers[frame.rows[(levels.codes == levels.names.index("")).argmax()]])
        name = frame.header[column]
        raise InputError(f"Column {name!r}, row {number}: the cell is empty. Fill it in.", column=name, row=number)
    return levels


def _warn_of_spellings(names: list[str], remarks: Remarks) -> None:
    """Not merged, since CO is not Co."""
    counts = Counter(name.casefold() for name in set(names))
    if alike := sorted({name for name in names if counts[name.casefold()] > 1}):
        remarks.warnings.append(f"These differ only in letter case, and were kept apart: {quoted(alike)}.")


def _in_natural_order(analytes: _Levels, decimal: str) -> _Levels:
    """So that the order of the file's rows does not decide the order of the features."""
    names = analytes.names
    numbers: Floats | None = retyped(Column("", None, names, decimal=decimal)).numbers
    if numbers is not None and not np.isnan(numbers).any():
        order = sorted(range(len(names)), key=lambda code: (numbers[code], names[code]))
    else:
        order = sorted(
            range(len(names)), key=lambda code: (re.sub(r"\d+", lambda run: run[0].zfill(20), names[code]), names[code])
        )
    return _Levels(np.argsort(order)[analytes.codes], [names[code] for code in order])


def _repeats(slots: Ints, rows: Ints) -> dict[int, list[int]]:
    is_repeated = np.bincount(slots)[slots] > 1
    repeats: dict[int, list[int]] = {}
    for slot, row in zip(slots[is_repeated].tolist(), rows[is_repeated].tolist(), strict=True):
        repeats.setdefault(slot, []).append(row)
    return repeats


def _repeat_error(frame: Frame, roles: LongColumns, rows: list[int]) -> InputError:
    cells, (first, second) = frame.grid.row(rows[0]), frame.grid.row_numbers[rows[:2]].tolist()
    return InputError(
        f"Sample {cells[roles.sample]!r} has {cells[roles.analyte]!r} in both row {first} and row {second}. "
        "Remove one, or set `aggregate` to mean, median, sum, min or max.",
        field="aggregate",
        row=second,
    )


def _combined(frame: Frame, column: int, rows: list[int], aggregate: Aggregate) -> tuple[float, int, int]:
    """The value, its kind and a row that stands for it. A stray word is never averaged away."""
    kinds = frame.grid.kinds[rows, column]
    # Sorted, as the last digit of a sum depends on the order.
    values = sorted(value for value in frame.grid.numbers[rows, column].tolist() if not math.isnan(value))
    if kinds.max() == TEXT or not values:
        return math.nan, int(kinds.max()), rows[int(kinds.argmax())]
    value = math.inf if any(map(math.isinf, values)) else _COMBINE[aggregate](values)
    return value, NUMBER, rows[int(kinds.argmin())]


def _sample_facts(
    frame: Frame, roles: LongColumns, samples: _Levels, analytes: _Levels, remarks: Remarks
) -> list[Column]:
    """The other columns that have one value for each sample."""
    facts, skipped = [], []
    for column in [column for column in frame.columns if column not in roles and frame.header[column]]:
        name, levels = frame.header[column], _levels(frame.texts(column))
        by_key = _values_by_key(levels, analytes if name in words.UNIT else samples)
        varies = [len({text.casefold() for text in texts}) > 1 for texts in by_key]
        if name in words.UNIT:
            if mixed := [analyte for analyte, is_mixed in zip(analytes.names, varies, strict=True) if is_mixed]:
                remarks.warnings.append(
                    f"The values of {quoted(mixed)} are in more than one unit. Convert them to one."
                )
        elif any(varies):
            skipped.append(name)
        else:
            labels = [min(texts, default=None) for texts in by_key]
            facts.append(retyped(Column(name, None, labels, None, frame.grid.decimal)))
    if skipped:
        remarks.notes.append(f"Left out the columns that differ between the rows of one sample: {quoted(skipped)}.")
    return facts


def _values_by_key(column: _Levels, key: _Levels) -> list[list[str]]:
    labels = as_labels(column.names)
    by_key: list[list[str]] = [[] for _ in key.names]
    for pair in np.unique(key.codes * len(labels) + column.codes).tolist():
        code, level = divmod(pair, len(labels))
        if (label := labels[level]) is not None:
            by_key[code].append(label)
    return by_key
