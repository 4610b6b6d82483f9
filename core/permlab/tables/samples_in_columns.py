"""A column for each sample, with facts about the samples in the top rows and annotations beside the values."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import groupby

import numpy as np

from permlab.arrays import Bools
from permlab.errors import InputError, counted, quoted, suggestion
from permlab.tables import vocabulary as words
from permlab.tables.cells import BLANK, MISSING, PADDED, TEXT, as_labels
from permlab.tables.feature_names import name_features
from permlab.tables.frame import Frame, drop_statistics_rows, drop_units_row, refuse_unnamed_column
from permlab.tables.grid import block
from permlab.tables.ids import plain_id, without_quantity
from permlab.tables.parts import Cells, Part, build_columns, checked_ids
from permlab.tables.records import Remarks
from permlab.tables.table import Column, Origin

_MOST_FACT_ROWS = 60


def read_columns(
    frame: Frame, file: str, first_sample: str | None, known_ids: Collection[str], remarks: Remarks
) -> Part:
    """`known_ids` are the plain ids that the other files hold."""
    drop_units_row(frame, remarks, may_be_classes=True)
    drop_statistics_rows(frame, remarks)
    grid, above = frame.grid, fact_rows_above(frame)
    samples = _sample_columns(frame, above, first_sample, known_ids, remarks)
    annotations = sorted(set(frame.columns) - set(samples))
    is_fact = _is_fact_row(frame, samples)
    facts, features = [*above, *frame.rows[is_fact].tolist()], frame.rows[~is_fact]
    if not len(features):
        raise InputError(
            "Read with samples in columns, no row holds numbers. Check `orientation`.", field="orientation"
        )
    names = [_fact_name(frame, row, samples) for row in facts] + name_features(frame, annotations, features)
    rows = [*facts, *features.tolist()]

    def texts(wanted: list[int]) -> list[list[str]]:
        return [[cells[column] for column in samples] for cells in (grid.row(rows[position]) for position in wanted)]

    where = block(rows, samples)
    columns = build_columns(names, Cells(grid.numbers[where], grid.kinds[where], texts, grid.decimal), file, remarks)
    columns = [
        replace(column, source=None if position < len(facts) else file, file_row=number)
        for position, (column, number) in enumerate(zip(columns, grid.row_numbers[rows].tolist(), strict=True))
    ]
    origin = Origin(file, "columns", [column + 1 for column in samples])
    ids = without_quantity(checked_ids([frame.header[column] for column in samples], origin))
    id_column = Column(words.id_header(names), None, ids, None, file_row=int(grid.row_numbers[frame.header_row]))
    return Part([id_column, *columns], origin, True, [frame.header[c] for c in annotations if frame.header[c]])


def has_names_on_the_right(frame: Frame) -> bool:
    """The features are named in the last column, and the first is headed like the sample beside it."""
    first, second, last = frame.columns[0], frame.columns[1], frame.columns[-1]
    is_sample = frame.is_numeric[first] and words.name_shape(frame.header[first]) == words.name_shape(
        frame.header[second]
    )
    return bool(is_sample and frame.header[last] in words.FEATURE_ID and not frame.is_numeric[last])


def fact_rows_above(frame: Frame) -> list[int]:
    """The rows right above the header that have a label, then a value for nearly each column to the end."""
    rows: list[int] = []
    numeric = np.flatnonzero(frame.is_numeric)
    for row in range(frame.header_row - 1, max(frame.header_row - _MOST_FACT_ROWS, 0) - 1, -1):
        filled = np.flatnonzero(frame.grid.kinds[row] != BLANK)
        covered = numeric[numeric > filled[0]] if len(filled) else filled
        is_adjacent = frame.grid.row_numbers[row] + 1 == frame.grid.row_numbers[row + 1]
        if not is_adjacent or len(covered) < 2 or np.isin(covered, filled).mean() < 0.7:
            break
        rows.insert(0, row)
    return rows


def _sample_columns(
    frame: Frame, above: list[int], first_sample: str | None, known_ids: Collection[str], remarks: Remarks
) -> list[int]:
    is_text = (
        frame.has_text & ~frame.is_numeric & (frame.grid.kinds[frame.rows[len(frame.rows) // 2 :]] == TEXT).any(axis=0)
    )
    candidates = [
        column for column in frame.columns[0 if has_names_on_the_right(frame) else 1 :] if not is_text[column]
    ]
    if first_sample is not None:
        start = _first_sample_column(frame, first_sample)
        samples = [start, *(column for column in candidates if column > start)]
    else:
        samples = _detect_samples(frame, above, candidates, known_ids, remarks)
    while samples and _is_statistic(frame, samples[-1], above):
        samples.pop()
    if not samples:
        raise InputError(
            "Read with samples in columns, no column holds numbers. Check `orientation`.", field="orientation"
        )
    for column in samples:
        if not frame.header[column]:
            refuse_unnamed_column(frame, column)
    return samples


def _first_sample_column(frame: Frame, name: str) -> int:
    for column in frame.columns:
        if plain_id(frame.header[column]) == plain_id(name):
            return column
    raise InputError(
        f"first_sample: there is no column {name!r}. {suggestion(name, frame.header)}", field="first_sample"
    )


def _detect_samples(
    frame: Frame, above: list[int], candidates: list[int], known_ids: Collection[str], remarks: Remarks
) -> list[int]:
    """The longest run of numeric columns that are no annotations, and any column that is named like one of them."""
    header = frame.header
    known = {column for column in candidates if plain_id(header[column]) in known_ids}
    possible = {column for column in candidates if column in known or not _is_annotation(header[column])}
    runs = [list(run) for is_possible, run in groupby(frame.columns, possible.__contains__) if is_possible]
    run = max(runs, key=lambda run: (len(known.intersection(run)), frame.is_numeric[run].sum(), run[0]), default=[])
    facts = [*above, *frame.rows[:_MOST_FACT_ROWS][frame.is_wordy(frame.rows[:_MOST_FACT_ROWS], run)].tolist()]
    described = [column for column in run if (frame.grid.kinds[facts, column] != BLANK).any()]
    with_quantity = [column for column in run if without_quantity([header[column]]) != [header[column]]]
    marked = described or (with_quantity if 2 * len(with_quantity) > len(run) else [])
    block = marked or [column for column in run if frame.is_numeric[column]]
    inside = {column for column in run if block and block[0] <= column <= block[-1]}
    shapes = Counter(words.name_shape(header[column]) for column in inside)
    samples = sorted(inside | known | {column for column in possible if words.name_shape(header[column]) in shapes})
    doubtful = [header[column] for column in sorted(possible.difference(samples)) if frame.is_numeric[column]]
    if doubtful and not (marked or known):
        remarks.warnings.append(
            f"Took {counted(len(doubtful), 'numeric column')} for annotations, not samples: {quoted(doubtful)}. "
            "If that is wrong, set `first_sample`."
        )
    if (
        len(samples) > 3
        and not (marked or known)
        and [c for c in samples if "#" not in words.name_shape(header[c])] == samples[:1]
    ):
        remarks.warnings.append(
            f"Took {header[samples[0]]!r} for a sample, though the others are named differently. "
            "If it describes the features, set `first_sample`."
        )
    return samples


def _is_annotation(name: str) -> bool:
    """RT is a retention time, but RT_3 is a sample kept at room temperature."""
    return name in words.ANNOTATION and not any(map(str.isdigit, name.replace("MS1", "").replace("MS2", "")))


def _is_statistic(frame: Frame, column: int, above: list[int]) -> bool:
    """Such as the means of each class that follow the samples, and have no class or injection order themselves."""
    if frame.header[column] in words.STATISTIC:
        return True
    facts = list(filter(None, as_labels(frame.grid.columns([column], np.array(above, dtype=np.intp))[0])))
    return len(above) > 1 and len(facts) == 1 and facts[0] in words.STATISTIC


def _is_fact_row(frame: Frame, samples: list[int]) -> Bools:
    """Rows of words, and the rows of numbers at the top that are labelled as facts, such as a class or an age."""
    kinds = frame.grid.kinds[block(frame.rows, samples)]
    is_fact: Bools = (kinds == TEXT).sum(axis=1) > ((kinds <= PADDED) | (kinds == MISSING)).sum(axis=1)
    is_fact |= frame.is_wordy(frame.rows, samples) & ~(kinds <= PADDED).any(axis=1)
    for position, row in enumerate(frame.rows[:_MOST_FACT_ROWS].tolist()):
        label = _fact_name(frame, row, samples)
        is_fact[position] |= label in words.CLASS or label in words.SAMPLE_FACT
        if not is_fact[position]:
            break
    return is_fact


def _fact_name(frame: Frame, row: int, samples: list[int]) -> str:
    cells = frame.grid.row(row)
    return next(filter(None, cells[: samples[0]] or cells[samples[-1] + 1 :]), "class")
