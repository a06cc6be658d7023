"""Carrying tasks to a `concurrent.futures.Executor`. The scheduling is the executor's."""

from __future__ import annotations

from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice
from typing import Any, Protocol

from . import _native
from ._errors import InputError


class _Client(Protocol):
    def get_executor(self) -> Any: ...


Workers = Executor | _Client

# The most tasks that an executor has at once, by default.
IN_FLIGHT = 64


def run_task(task: str) -> str:
    """What a worker runs."""
    return _native.run_task(task)


class Carrier:
    """Keeps a bounded number of tasks in flight, and gathers their answers in order."""

    def __init__(self, workers: Workers, in_flight: int) -> None:
        if not hasattr(in_flight, "__float__") or in_flight < 1 or in_flight % 1:
            raise InputError(f"in_flight must be a whole number of at least 1, not {in_flight!r}")
        # A Dask client has `submit` too, but its futures are not those that `wait` takes.
        executor: Any = workers.get_executor() if hasattr(workers, "get_executor") else workers
        if not hasattr(executor, "submit") or isinstance(executor, type):
            raise InputError(
                f"executor must be a concurrent.futures.Executor or a Dask Client, not {workers!r}"
            )
        self._executor: Executor = executor
        self._in_flight = int(in_flight)
        self._stopped = False

    def stop(self) -> None:
        self._stopped = True

    def __call__(self, tasks: list[str]) -> list[str]:
        """If it is stopped, the answers that have not come are empty."""
        answers = [""] * len(tasks)
        unsent = enumerate(tasks)
        flying: dict[Future[str], int] = {}
        try:
            while not self._stopped:
                for index, task in islice(unsent, self._in_flight - len(flying)):
                    flying[self._executor.submit(run_task, task)] = index
                if not flying:
                    return answers
                for future in wait(flying, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    answers[flying.pop(future)] = future.result()
            return answers
        finally:
            for future in flying:
                future.cancel()
