"""A plot, which shows itself in a notebook."""

from __future__ import annotations

import os
from pathlib import Path

from . import _native
from ._errors import InputError


class Figure:
    """What a result's `plot` returns. It is the figure that the command line draws."""

    def __init__(self, picture: _native.Picture) -> None:
        self._picture = picture

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as SVG, PDF or PNG, by the name's ending."""
        writers = {
            ".svg": lambda: self._picture.svg().encode(),
            ".pdf": self._picture.pdf,
            ".png": self._picture.png,
        }
        file = Path(path)
        if file.suffix.lower() not in writers:
            raise InputError(f"cannot plot to {file}: the name must end in .svg, .pdf or .png")
        self._picture.save(file, writers[file.suffix.lower()]())

    def _repr_svg_(self) -> str:
        return self._picture.svg()
