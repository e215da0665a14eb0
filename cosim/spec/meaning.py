"""What settings mean, however they are spelt. Fingerprints are made from it."""

from functools import cache
from typing import Any

from .base import Section


def meaning(value: Any) -> Any:
    """Settings without their defaults, so that a release that adds a key changes nothing here."""
    if isinstance(value, Section):
        return [
            (name, meant)
            for name, default in _default_meanings(type(value))
            if (meant := meaning(getattr(value, name))) != default
        ]
    if isinstance(value, tuple | list):
        return [meaning(item) for item in value]
    return sorted(value.items()) if isinstance(value, dict) else str(value)


@cache
def _default_meanings(kind: type[Section]) -> list[tuple[str, Any]]:
    fields = sorted(kind.model_fields.items())
    return [(name, meaning(field.default)) for name, field in fields if name != "description"]
