"""Ids that sort by age and cannot be guessed."""

import re
import secrets
import time

_ID = re.compile(r"[a-z]+_[0-9a-f]{27}")


def new_id(prefix: str) -> str:
    return f"{prefix}_{time.time_ns() // 1000:013x}{secrets.token_hex(7)}"


def checked_id(text: str) -> str:
    """The text if it could be an id, and else one that matches nothing and that any database accepts."""
    return text if _ID.fullmatch(text) else ""
