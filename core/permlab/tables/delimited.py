"""The reader of tidy CSV: a header row, then one row for each sample."""

import codecs
import csv
import io

from permlab.errors import InputError
from permlab.tables.cells import parse_column
from permlab.tables.table import Table

_SEPARATORS = ",;\t"
_SAVE_AS_CSV = "Save it as CSV (UTF-8)."


def read_delimited(content: bytes) -> Table:
    rows = _rows(_decode(content))
    if len(rows) < 2:
        raise InputError("The file has no samples. It needs a header row, then one row for each sample.")
    header_number, header = next(iter(rows.items()))
    del rows[header_number]
    for number, cells in rows.items():
        if len(cells) != len(header):
            raise InputError(
                f"Row {number} has {len(cells)} cells, but the header (row {header_number}) has {len(header)}. "
                "The header must come first, and a cell that holds the separator must be quoted.",
                row=number,
            )
    columns = []
    for position, (name, *cells) in enumerate(zip(header, *rows.values(), strict=True)):
        if name.strip() or any(map(str.strip, cells)):
            columns.append(parse_column(_column_name(name, position), cells, keep_texts=position == 0))
    return Table(columns, list(rows))


def _column_name(name: str, position: int) -> str:
    if name.strip() or position == 0:
        return name.strip() or "sample"
    raise InputError(f"Column {position + 1} holds values but has no name. The first row must name every column.")


def _decode(content: bytes) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"The file is not UTF-8 text (row {row}). {_SAVE_AS_CSV}", row=row) from None
    if "\0" in text:
        raise InputError(f"The file is not text. {_SAVE_AS_CSV}")
    return text


def _rows(text: str) -> dict[int, list[str]]:
    """The rows that are not empty, by their number in the file."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=_separator(text), strict=True)
    try:
        return {number: cells for number, cells in enumerate(reader, 1) if any(map(str.strip, cells))}
    except csv.Error as error:
        row = reader.line_num
        raise InputError(f"Row {row} is not valid CSV ({error}). Check its quotation marks.", row=row) from None


def _separator(text: str) -> str:
    """The one that splits the header and the first sample into equally many cells, and the most."""

    def fit(separator: str) -> tuple[bool, int]:
        rows = filter(None, csv.reader(io.StringIO(text[:5_000_000], newline=""), delimiter=separator))
        try:
            header, first = next(rows, []), next(rows, [])
        except csv.Error:
            return False, 0
        return len(header) == len(first) > 1, len(header)

    return max(_SEPARATORS, key=fit)
