"""A result's tables as CSV files that are safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from permlab.result import Result

Cell: TypeAlias = str | float | None
Rows: TypeAlias = Iterator[Sequence[Cell]]


def csv_text(result: Result, name: str) -> str | None:
    """One of `TABLES`, or None if this result has no such table."""
    return write_csv(TABLES[name](result)) or None


def write_csv(rows: Rows) -> str:
    text = io.StringIO()
    # Quoting all text keeps a semicolon or tab inside it from starting a new cell in another locale.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue()


def _inert(text: str) -> str:
    """Spreadsheets run text that starts like a formula; an apostrophe makes them show it."""
    is_formula = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def _null(result: Result) -> Rows:
    if result.null_scores:
        yield ["permutation", "score"]
        yield from ([number, score] for number, score in enumerate(result.null_scores, 1))


def _outliers(result: Result) -> Rows:
    if result.outliers:
        yield ["sample", "n_tested", "n_flagged", "rate"]
        yield from ((entry.sample, entry.n_tested, entry.n_flagged, entry.rate) for entry in result.outliers)


def _predictions(result: Result) -> Rows:
    if not result.predictions:
        return
    first = result.predictions[0]
    actual = ["actual", "class"] if isinstance(first.actual, str) else [f"actual {name}" for name in first.actual]
    yield ["sample", "iteration", "fold", *actual, *(f"predicted {name}" for name in first.values)]
    for entry in result.predictions:
        truth = [entry.actual, entry.class_] if isinstance(entry.actual, str) else entry.actual.values()
        yield [entry.sample, entry.iteration, entry.fold, *truth, *entry.values.values()]


TABLES: dict[str, Callable[[Result], Rows]] = {"null": _null, "outliers": _outliers, "predictions": _predictions}
