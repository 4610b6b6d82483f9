"""Turning the spec that a user wrote into the complete one that a result records."""

import secrets
from typing import Any

from pydantic import BaseModel

from permlab.errors import InputError
from permlab.spec import SEED_LIMIT, Spec

_RESERVED = (
    "columns.feature_sets",
    "preprocessing.max_missing",
    "preprocessing.normalize",
    "preprocessing.smooth",
    "preprocessing.transform",
    "preprocessing.impute",
)


class SpecDraft:
    """Starts as the user's spec with every default filled in. Keys are dotted paths."""

    def __init__(self, spec: Spec) -> None:
        self.given = spec
        self.warnings: list[str] = []
        self._values = _every_key(spec)
        for path in _RESERVED:
            self._remove(path)
        if spec.seed is None:
            self.set("seed", secrets.randbelow(SEED_LIMIT))

    def was_set(self, path: str) -> bool:
        """Null and false ask for nothing, so they do not count."""
        *sections, key = path.split(".")
        section = getattr(self.given, sections[0]) if sections else self.given
        value = getattr(section, key)
        return key in section.model_fields_set and value is not None and value is not False

    def set(self, path: str, value: Any) -> None:
        section, key = self._locate(path)
        section[key] = value

    def rule_out(self, *paths: str, reason: str) -> None:
        """Drop keys that do not apply, refusing any that the user set."""
        for path in paths:
            if self.was_set(path):
                raise InputError(f"{path} would do nothing {reason}. Remove it.", field=path)
            self._remove(path)

    def resolved(self) -> Spec:
        return Spec.model_validate(self._values)

    def _remove(self, path: str) -> None:
        section, key = self._locate(path)
        section.pop(key, None)

    def _locate(self, path: str) -> tuple[dict[str, Any], str]:
        *sections, key = path.split(".")
        return (self._values[sections[0]] if sections else self._values), key


def _every_key(model: BaseModel) -> dict[str, Any]:
    return {key: _every_key(value) if isinstance(value, BaseModel) else value for key, value in model}
