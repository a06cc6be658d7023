"""Exceptions, which carry the library's messages."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Solution


class KnotqError(Exception):
    """Anything that knotq refuses. If `solve` found only some measures, `partial` has those."""

    partial: Solution | None = None


class InputError(KnotqError, ValueError):
    """A model, a table or an option is invalid, or does not apply."""


class FileError(KnotqError, OSError):
    """A file could not be opened or written."""


class TooLargeError(KnotqError):
    """The work is beyond the memory limit, or a fixed one."""


class InaccurateError(KnotqError, ArithmeticError):
    """No answer could be vouched for."""
