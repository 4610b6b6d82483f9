"""What a column of text cells holds: numbers, names or nothing."""

import re
from collections.abc import Sequence

import numpy as np

from permlab.arrays import Floats
from permlab.tables.table import Column

_MISSING = frozenset({"", "na", "nan", "n/a", "#n/a", "null"})
_LEADING_ZERO = re.compile(r"\n0\d")
# Also what another locale or a spreadsheet would call a number: 1,5 and 1 234 and 12% and <0.1.
_LOOKS_NUMERIC = re.compile(r"[-+−(<>'=\"$€£\s]*[.,]?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?[-)%\"$€£\s]*")


def parse_column(name: str, cells: Sequence[str], *, keep_texts: bool = False) -> Column:
    joined = "\n" + "\n".join(cells)
    # Python reads 1_2 as twelve.
    numbers = None if "_" in joined else _numbers(cells)
    is_lossless = numbers is not None and not (_LEADING_ZERO.search(joined) or (np.abs(numbers) > 2**53).any())
    return Column(name, numbers, None if is_lossless and not keep_texts else _texts(cells))


def first_stray_cell(column: Column) -> int | None:
    """In a text column that mostly looks like numbers, the first row that cannot be read as one."""
    if column.numbers is not None:
        return None
    filled = [(row, text) for row, text in enumerate(column.labels) if text is not None]
    if 2 * sum(bool(_LOOKS_NUMERIC.fullmatch(text)) for _, text in filled) < len(filled):
        return None
    return next((row for row, text in filled if "_" in text or _numbers([text]) is None), None)


def _texts(cells: Sequence[str]) -> list[str | None]:
    return [None if text.casefold() in _MISSING else text for text in map(str.strip, cells)]


def _numbers(cells: Sequence[str]) -> Floats | None:
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        pass
    try:
        return np.array([text or "nan" for text in _texts(cells)], dtype=np.float64)
    except ValueError:
        return None
