"""One call of a public function: its model, read once, and its options."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any

from . import _convert, _native
from ._executor import IN_FLIGHT, Carrier

_OF_WORKERS = ("executor", "in_flight")


class Call:
    """A public function makes it directly, so that warnings point at that function's caller."""

    def __init__(self, model: Any, options: Mapping[str, Any]) -> None:
        # The options are read more than once, which an iterator would not survive.
        self._options: dict[str, Any] = {
            name: list(value) if isinstance(value, Iterator) else value
            for name, value in options.items()
        }
        if isinstance(self._options.get("checkpoint"), os.PathLike):
            self._options["checkpoint"] = os.fspath(self._options["checkpoint"])
        self.model = _convert.model(model, self._without_workers())

    def keywords(self) -> str:
        """For work that no executor can take."""
        return _convert.keywords(self._options)

    def run(self, command: str, data: Any = None, **more: Any) -> _native.Outcome:
        options, carrier = self._without_workers() | more, None
        executor = self._options.get("executor")
        if executor is not None:
            carrier = Carrier(executor, self._options.get("in_flight", IN_FLIGHT))
            if options.get("threads") is None:
                options["threads"] = 1
        return self.model.run(command, _convert.keywords(options), data, carrier)

    def _without_workers(self) -> dict[str, Any]:
        return {name: value for name, value in self._options.items() if name not in _OF_WORKERS}
