"""What a user may tell the reader, and how much it may be made to read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from permlab.documents import Document


class ReadingOptions(Document):
    """Each option overrides what would be detected."""


class ReadingLimits(NamedTuple):
    max_bytes: int = 2**31  # of one file, once unpacked
    max_cells: int = 500_000_000


def parse_reading_options(options: ReadingOptions | Mapping[str, Any] | None) -> ReadingOptions:
    return ReadingOptions.model_validate(options or {})
