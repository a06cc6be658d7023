"""One call of a public function: its options, checked once, and its model, read once."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from . import _chains, _convert, _native
from ._executor import IN_FLIGHT, Carrier


def warn(messages: Iterable[str], depth: int = 1) -> None:
    """Warns whoever called the public function, which is `depth` calls above this one."""
    for message in messages:
        warnings.warn(_native.in_keywords(message), stacklevel=depth + 2)


def prepare(
    command: str,
    model: Any,
    options: Mapping[str, Any],
    tables: Mapping[str, Any] | None = None,
    to: str | os.PathLike[str] | None = None,
) -> _native.Call:
    """A public function calls this directly, so that warnings point at that function's caller."""
    given = {name: value for name, value in options.items() if value is not None}
    executor, in_flight = given.pop("executor", None), given.pop("in_flight", IN_FLIGHT)
    carrier = None
    if executor is not None:
        carrier = Carrier(executor, in_flight)
        given.setdefault("threads", 1)
    source, corrections = _convert.source(model), []
    if isinstance(source, _chains.Entries):
        given, corrections = _convert.with_those_of(source, given), source.warnings
    call = _native.Call(command, source, _convert.keywords(given), dict(tables or {}), to, carrier)
    warn(corrections + call.warnings(), depth=2)
    return call
