"""The one way from users' files to a table."""

from collections.abc import Sequence
from typing import NamedTuple

from permlab.errors import InputError
from permlab.tables.delimited import read_delimited
from permlab.tables.files import SourceFile
from permlab.tables.options import ReadingLimits, ReadingOptions
from permlab.tables.summary import TableSummary
from permlab.tables.table import Table


class Reading(NamedTuple):
    table: Table
    summary: TableSummary


def read_table(
    files: Sequence[SourceFile],
    samples: SourceFile | None = None,
    options: ReadingOptions | None = None,
    limits: ReadingLimits | None = None,
) -> Reading:
    if len(files) != 1 or samples is not None:
        raise InputError("Give one tidy CSV file, with the sample information in it.")
    table = read_delimited(files[0].content)
    return Reading(table, TableSummary(samples=len(table), columns=len(table.columns), warnings=table.warnings))
