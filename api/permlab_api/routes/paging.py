"""The query parameters that lists share."""

from typing import Annotated

from fastapi import Query

Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]
Limit = Annotated[int, Query(ge=1, le=500)]
