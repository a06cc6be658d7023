"""Matrices and frames as the entries of a chain."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ._errors import InputError

_FROM = ("from", "source", "origin", "src")
_TO = ("to", "target", "destination", "dst")
_EARLIER = (*_FROM, "current", "previous", "prev", "orig", "old", "start", "before")
_LATER = (*_TO, "next", "dest", "new", "end", "after")
_RATE = ("rate", "rates", "transitionrate", "intensity")
_CHANCE = ("probability", "prob", "p", "chance", "transitionprobability")
_EITHER = ("value", "weight")
_COUNT = ("count", "counts")
_AMOUNT = ("n", "freq", "frequency", "share", "proportion", "percent", "lambda")
_WHEN = ("time", "t", "timestamp", "date", "day", "month", "year", "step", "period", "visit")
_NO_MODEL = "a model is a dict, a path, a square matrix of real numbers, or a frame of moves"


@dataclass
class Entries:
    """A chain's entries. Their values are all floats, or all numerals that are read exactly."""

    states: int
    rows: list[int]
    columns: list[int]
    values: list[Any]
    names: list[str] | None = None
    time: str | None = None
    are_moves: bool = False
    rewards: list[tuple[str, list[str]]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def state_name(label: Any) -> str:
    """A label of a frame as Python prints it, without the types that NumPy adds in a tuple."""
    if isinstance(label, tuple):
        return str(tuple(part.item() if hasattr(part, "item") else part for part in label))
    return str(label)


def entries(source: Any) -> Entries:
    """The entries of a frame, a sparse matrix, an array or a list of rows."""
    if hasattr(source, "iloc"):
        return _of_pandas(source)
    if hasattr(source, "tocoo"):
        matrix = source.tocoo()
        return Entries(
            _side(matrix.shape), matrix.row.tolist(), matrix.col.tolist(), _values(matrix.data)
        )
    if isinstance(source, (list, tuple)):
        return _of_rows(source)
    if hasattr(source, "__array__") or isinstance(source, Iterable):
        return _of_array(source)
    raise InputError(f"{_NO_MODEL}, not {type(source).__name__}")


def _side(shape: Sequence[int]) -> int:
    if len(shape) != 2:
        raise InputError(_NO_MODEL)
    if shape[0] != shape[1]:
        raise InputError(f"the matrix is {shape[0]} by {shape[1]}, and a chain's is square")
    return shape[0]


def _values(array: Any) -> list[Any]:
    if array.dtype.kind not in "fiub":
        raise InputError(f"{_NO_MODEL}, and this one holds {array.dtype}")
    if array.dtype.kind == "f" and array.dtype.itemsize != 8:
        return [_float_text(value) for value in array]
    return list(array.astype(float).tolist())


def _float_text(value: Any) -> str:
    """A float32 of 0.1 was typed, and stays one tenth. One with many figures is given in full,
    which shows that it was calculated in single precision."""
    is_single = type(value).__name__ == "float32"
    if is_single and type(value)(f"{value:.5e}") != value:
        return repr(float(value))
    return str(value)


def _numeral(value: Any, place: str) -> str:
    if isinstance(value, numbers.Integral) or type(value).__name__ in ("bool", "bool_"):
        return str(int(value))
    if isinstance(value, (numbers.Real, Decimal, str)):
        return _float_text(value).strip()
    raise InputError(f"the entry {value!r} {place} is not a real number")


def _of_array(source: Any) -> Entries:
    import numpy

    if numpy.ma.is_masked(source):
        raise InputError("the matrix has masked entries: fill them first")
    matrix = numpy.asarray(source)
    side = _side(matrix.shape)
    if matrix.dtype.kind in "OU":
        return _of_rows(matrix.tolist())
    rows, columns = matrix.nonzero()
    return Entries(side, rows.tolist(), columns.tolist(), _values(matrix[rows, columns]))


def _of_rows(rows: Sequence[Any]) -> Entries:
    found = Entries(len(rows), [], [], [])
    for index, row in enumerate(rows):
        if isinstance(row, (str, dict, set)) or not isinstance(row, Iterable):
            raise InputError(_NO_MODEL)
        cells = list(row)
        if len(cells) != len(rows):
            raise InputError(
                f"row {index} has {len(cells)} entries, and a square matrix of {len(rows)} rows "
                f"needs {len(rows)}"
            )
        for column, cell in enumerate(cells):
            numeral = _numeral(cell, f"at ({index}, {column})")
            if numeral not in ("0", "0.0"):
                found.rows.append(index)
                found.columns.append(column)
                found.values.append(numeral)
    return found


def _words(label: Any) -> list[str]:
    """The words of a heading such as `sourceNode` or `Rate (1/h)`, without its unit."""
    bare = re.split(r"[(\[]|[ _]per[ _]", str(label))[0]
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())


def _column(labels: Iterable[Any], headings: Sequence[str]) -> Any:
    """The one label that is among the headings, or else None. One with a unit comes second."""
    found = [label for label in labels if "".join(_words(label)) in headings]
    if len(found) > 1:
        found = [label for label in found if not re.search(r"[(\[]|per[ _]", str(label))] or found
    if len(found) > 1:
        raise InputError(f"the columns `{found[0]}` and `{found[1]}` could both be meant: drop one")
    return found[0] if found else None


def _mentioning(labels: Iterable[Any], words: Sequence[str]) -> Any:
    """The only label that has one of these words in it, or else None."""
    found = [label for label in labels if set(_words(label)) & set(words)]
    return found[0] if len(found) == 1 else None


def _has_heading(labels: Iterable[Any], headings: Sequence[str]) -> bool:
    return any(_column([label], headings) is not None for label in labels)


def _weight(labels: Iterable[Any]) -> Any:
    labels = list(labels)
    named = (_column(labels, headings) for headings in (_RATE + _CHANCE, _EITHER, _COUNT))
    words = _RATE + _CHANCE + _EITHER + _COUNT + _AMOUNT
    return next(filter(None, named), None) or _mentioning(labels, words)


def _ends(labels: Iterable[Any]) -> list[Any] | None:
    """The labels of the columns that moves lead from and to, if there are such."""
    labels = list(labels)
    ends = [
        _column(labels, names) or _column(labels, [name + "state" for name in names])
        for names in (_FROM, _TO)
    ]
    if None in ends and (weight := _weight(labels)) is not None:
        # States may be called new and old too, so looser words count only beside a weight.
        others = [it for it in labels if it != weight and _mentioning([it], _WHEN) is None]
        ends = [ends[0] or _mentioning(others, _EARLIER), ends[1] or _mentioning(others, _LATER)]
        if ends.count(None) == 1:
            ends = [end or _column(others, ("state", "status")) for end in ends]
    return None if None in ends or ends[0] == ends[1] else ends


def _refuse_log(frame: Any) -> None:
    has_time = any(_mentioning([label], _WHEN) is not None for label in frame.columns)
    has_state = _mentioning(frame.columns, ("state", "status", "activity", "event")) is not None
    if has_time and has_state and len(frame) >= len(frame.columns):
        raise InputError(
            "the frame is a log of states over time, and no chain: count the moves between its "
            "states, give them in the columns from, to and count, and pass normalize=True"
        )


def _of_pandas(frame: Any) -> Entries:
    if frame.ndim == 1:
        if frame.index.nlevels != 2:
            raise InputError("a series of moves needs an index of two levels: from and to")
        if _ends([*frame.index.names, "value"]) is None:
            frame = frame.rename_axis(["from", "to"])
        is_headed = _has_heading([frame.name], _RATE + _CHANCE)
        return _of_moves(frame.reset_index(name=frame.name if is_headed else "value"))
    # The states of a matrix may themselves be called source and target.
    if set(map(state_name, frame.columns)) != set(map(state_name, frame.index)):
        if _ends(frame.columns):
            return _of_moves(frame)
        if frame.index.nlevels > 1 and _ends([*frame.index.names, "value"]):
            return _of_moves(frame.reset_index(allow_duplicates=True))
        _refuse_log(frame)
    return _of_labelled_matrix(frame)


def _of_moves(frame: Any) -> Entries:
    used = [*(_ends(frame.columns) or [None, None]), _weight(frame.columns)]
    if None in used:
        raise InputError("a frame of moves needs a column `rate`, `probability` or `value`")
    found = Entries(0, [], [], [], are_moves=True)
    if _has_heading(used[2:], _RATE):
        found.time = "continuous"
    elif _has_heading(used[2:], _CHANCE):
        found.time = "discrete"
    for label in frame.columns:
        if label not in used and _is_reward(label, frame[label]):
            earned = frame[label].fillna(0).array
            numerals = [_numeral(value, f"in the column `{label}`") for value in earned]
            found.rewards.append((str(label), numerals))
        elif label not in used:
            found.warnings.append(f"the column `{label}` is not used")
        elif frame[label].isna().any():
            row = frame.index[frame[label].isna().to_numpy()][0]
            raise InputError(f"the column `{label}` is empty in row {row}")
    places: dict[str, int] = {}
    for row, origin, end, value in zip(frame.index, *(frame[it].array for it in used), strict=True):
        found.rows.append(places.setdefault(_end_name(origin), len(places)))
        found.columns.append(places.setdefault(_end_name(end), len(places)))
        found.values.append(_numeral(value, f"in row {row}"))
    found.states, found.names = len(places), list(places)
    return found


def _is_reward(label: Any, column: Any) -> bool:
    """Whether a further column has a heading, and finite numbers or nothing in its cells."""
    cells = list(column.dropna()) if column.ndim == 1 else []
    are_numbers = (isinstance(cell, (numbers.Real, Decimal)) for cell in cells)
    if not cells or not all(are_numbers) or str(label).startswith("Unnamed:"):
        return False
    return not any(isinstance(cell, bool) or abs(cell) == float("inf") for cell in cells)


def _end_name(label: Any) -> str:
    """pandas turns whole numbers into floats at the least excuse, and 2.0 is still state 2."""
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return state_name(label)


def _counts_from_zero(axis: Any) -> bool:
    return list(map(str, axis)) == list(map(str, range(len(axis))))


def _axes(frame: Any) -> tuple[Any, list[str], list[str]]:
    """A frame with only numbers in its cells, and the states of its rows and of its columns."""
    # A pivot table puts the name of its values above those of the states.
    while frame.columns.nlevels > frame.index.nlevels and len(frame.columns.unique(0)) == 1:
        frame = frame.droplevel(0, axis="columns")
    rows, columns = list(map(state_name, frame.index)), list(map(state_name, frame.columns))
    if sorted(rows) != sorted(columns):
        # The names of the rows may be in a column, even behind an index that was saved and read.
        place = int(len(columns) > 1 and columns[0].startswith("Unnamed: 0"))
        for at in range(min(place + 1, len(columns))):
            first, others = list(map(state_name, frame.iloc[:, at])), columns[at + 1 :]
            is_text = all(isinstance(cell, str) for cell in frame.iloc[:, at])
            is_square = sorted(first) == sorted(others)
            if is_square or is_text and set(first) & set(others):
                return frame.iloc[:, at + 1 :], first, others
    if len(rows) == len(columns) and sorted(rows) != sorted(columns):
        if sorted(map(_end_name, frame.index)) == sorted(map(_end_name, frame.columns)):
            return frame, list(map(_end_name, frame.index)), list(map(_end_name, frame.columns))
        if _counts_from_zero(rows):
            return frame, columns, columns
        if _counts_from_zero(columns):
            return frame, rows, rows
    return frame, rows, columns


def _of_labelled_matrix(frame: Any) -> Entries:
    frame, rows, columns = _axes(frame)
    for axis in (rows, columns):
        if len(set(axis)) < len(axis):
            raise InputError(f"two states are named `{max(axis, key=axis.count)}`")
    if not rows or not columns:
        raise InputError("the frame is empty")
    unentered, rowless = _lacking(rows, columns), _lacking(columns, rows)
    if _counts_from_zero(rows) and _counts_from_zero(columns):
        # With no names, nothing shows which state is missing.
        _side(frame.shape)
    # A name on each side that the other lacks may be one state, spelt in two ways.
    if unentered and rowless:
        raise InputError(
            "a frame's rows and columns must name the same states, and "
            f"`{unentered[0]}` is in only one; a frame of moves has the columns from, to and rate"
        )
    names = rows + rowless
    frame = frame.set_axis(rows).set_axis(columns, axis="columns")
    frame = frame.reindex(index=names, columns=names, fill_value=0)
    cells, is_empty = frame.to_numpy(copy=True), frame.isna().to_numpy(dtype=bool)
    cells[is_empty] = 0
    found = _of_array(cells)
    found.names = names
    if is_empty.any():
        found.warnings.append(f"the frame's empty cells, {is_empty.sum()} in all, are taken as 0")
    if unentered:
        found.warnings.append(f"there is no column for `{unentered[0]}`, so no move leads there")
    if rowless:
        found.warnings.append(f"there is no row for `{rowless[0]}`, taken as absorbing")
    return found


def _lacking(names: list[str], others: list[str]) -> list[str]:
    known = set(others)
    return [name for name in names if name not in known]
