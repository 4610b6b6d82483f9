"""A table of samples in rows, as every reader delivers it and every analysis receives it."""

import io
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from permlab.arrays import Floats, Ints
from permlab.errors import InputError, quoted, suggestion


@dataclass(frozen=True, eq=False)
class Column:
    """NaN in `numbers`, and None in `texts`, mark a missing cell.

    A text column has only `texts`. A numeric one keeps them too where they may be names, such as 007.
    `source` names the data file of a measurement; it is None for information about the samples, such as
    the columns of a sample sheet, which are never features by default.
    """

    name: str
    numbers: Floats | None
    texts: Sequence[str | None] | None
    source: str | None = "data"

    @cached_property
    def labels(self) -> Sequence[str | None]:
        """The cells as names of samples, classes or groups."""
        if self.texts is not None:
            return self.texts
        assert self.numbers is not None
        return [None if np.isnan(number) else number_label(number) for number in self.numbers.tolist()]

    def take(self, rows: Ints) -> "Column":
        return Column(
            self.name,
            None if self.numbers is None else self.numbers[rows],
            None if self.texts is None else [self.texts[row] for row in rows.tolist()],
            self.source,
        )


def number_label(number: float) -> str:
    return str(int(number)) if number.is_integer() and abs(number) < 2**53 else repr(number)


class Table:
    """Named columns of equal length. `row_numbers` say where each sample stands in the user's file."""

    def __init__(self, columns: Sequence[Column], row_numbers: Sequence[int], warnings: Sequence[str] = ()) -> None:
        self.columns = {column.name: column for column in columns}
        self.row_numbers = list(row_numbers)
        self.warnings = list(warnings)
        if len(self.columns) < len(columns):
            repeated = [name for name, count in Counter(c.name for c in columns).items() if count > 1]
            raise InputError(
                f"More than one column is named {quoted(repeated)}. Give each column its own name.",
                column=repeated[0],
            )

    def __len__(self) -> int:
        return len(self.row_numbers)

    def find(self, name: str) -> Column | None:
        """The column of that name, or the only one that differs from it in case or surrounding spaces."""
        if name in self.columns:
            return self.columns[name]
        alike = self._by_plain_name.get(name.strip().casefold(), [])
        return alike[0] if len(alike) == 1 else None

    def column(self, name: str, field: str) -> Column:
        """Like `find`, refusing an unknown name on behalf of the spec's `field`."""
        column = self.find(name)
        if column is None:
            message = f"{field}: there is no column {name!r}. {suggestion(name, self.columns)}"
            raise InputError(message, field=field, column=name)
        return column

    def cell_error(self, column: Column, row: int, problem: str) -> InputError:
        number = self.row_numbers[row]
        return InputError(f"Column {column.name!r}, row {number}: {problem}", column=column.name, row=number)

    @cached_property
    def _by_plain_name(self) -> dict[str, list[Column]]:
        by_name: dict[str, list[Column]] = {}
        for name, column in self.columns.items():
            by_name.setdefault(name.strip().casefold(), []).append(column)
        return by_name

    def to_bytes(self) -> bytes:
        """The stored form: an .npz of one matrix and one JSON document, with nothing pickled."""
        columns = self.columns.values()
        layout = {
            "row_numbers": self.row_numbers,
            "warnings": self.warnings,
            "columns": [
                {"name": c.name, "numeric": c.numbers is not None, "texts": c.texts, "source": c.source}
                for c in columns
            ],
        }
        buffer = io.BytesIO()
        np.savez(
            buffer,
            layout=np.frombuffer(json.dumps(layout).encode(), np.uint8),
            numbers=np.array([column.numbers for column in columns if column.numbers is not None]),
        )
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
            layout, numbers = json.loads(arrays["layout"].tobytes()), iter(arrays["numbers"])
        columns = [
            Column(entry["name"], next(numbers) if entry["numeric"] else None, entry["texts"], entry["source"])
            for entry in layout["columns"]
        ]
        return cls(columns, layout["row_numbers"], layout["warnings"])
