"""Python's values as JSON that a Worker can pass on unchanged."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

_BIG = "$int"
"""JavaScript would round an integer from 2**53 on, so it travels as `{"$int": "digits"}`."""


def encode(value: Any) -> Any:
    if isinstance(value, Mapping):
        if stray := [key for key in value if not isinstance(key, str)]:
            raise TypeError(f"the key {stray[0]!r} would come back as a string")
        return {key: encode(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [encode(each) for each in value]
    if hasattr(value, "tolist"):  # NumPy's and PyTorch's
        return encode(value.tolist())
    return {_BIG: str(value)} if isinstance(value, int) and abs(value) >= 2**53 else value


def decode(value: Any) -> Any:
    if isinstance(value, dict):
        return int(value[_BIG]) if value.keys() == {_BIG} else {key: decode(each) for key, each in value.items()}
    return [decode(each) for each in value] if isinstance(value, list) else value
