"""A plot, which shows itself in a notebook."""

from __future__ import annotations

import os

from . import _native


class Figure:
    """What a result's `plot` returns. It is the figure that the command line draws."""

    def __init__(self, picture: _native.Picture) -> None:
        self._picture = picture

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as SVG, PDF or PNG, by the name's ending."""
        self._picture.save(path)

    def _repr_svg_(self) -> str:
        return self._picture.svg()
