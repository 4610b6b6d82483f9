"""How a dataset was read, for a person to check."""

from permlab.documents import Document


class TableSummary(Document):
    samples: int
    columns: int
    warnings: list[str]
