"""Python's objects in the forms that the native part reads."""

from __future__ import annotations

import csv
import io
import json
import numbers
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from . import _chains
from ._errors import InputError

_LISTS = ("measure", "target", "avoid", "names", "parameter", "require", "property", "properties")
_COUNTS = ("replications", "max_events", "seed", "threads")


def text(value: Any) -> str:
    """A number as it would be typed, so that 0.1 stays one tenth."""
    return "inf" if value is None else str(value)


def values(given: Any) -> str:
    """A list of values, or a range such as "0:1:0.1", as the command line takes it."""
    return ",".join(map(text, given)) if _is_list(given) else text(given)


def items(mapping: Any, keyword: str) -> list[tuple[str, Any]]:
    """The paths and values of a keyword that takes a dict."""
    if not hasattr(mapping, "items"):
        raise InputError(f"{keyword} must be a dict by path, not {type(mapping).__name__}")
    return [(str(path), value) for path, value in mapping.items()]


def pair(value: Any, what: str) -> tuple[Any, Any]:
    """Two values, where `what` says which are due."""
    parts = list(value) if _is_list(value) else []
    if len(parts) != 2:
        raise InputError(f"{what}, not {value!r}")
    return parts[0], parts[1]


def _is_list(value: Any) -> bool:
    # An array of no dimensions claims to be iterable, and is not.
    is_scalar = isinstance(value, (str, bytes)) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def keywords(options: Mapping[str, Any]) -> str:
    given = dict(options)
    if isinstance(given.get("checkpoint"), os.PathLike):
        given["checkpoint"] = os.fspath(given["checkpoint"])
    for name in given.keys() & _LISTS:
        listed = given[name] if _is_list(given[name]) else [given[name]]
        given[name] = [_chains.state_name(item) for item in listed]
    for name in given.keys() & _COUNTS:
        if isinstance(given[name], float) and given[name].is_integer():
            given[name] = int(given[name])
    if hasattr(given.get("start"), "items"):
        chances = given["start"].items()
        given["start"] = ",".join(f"{_chains.state_name(it)}={chance}" for it, chance in chances)
    for name in given.keys() & {"start", "discount", "max_memory", "column"}:
        given[name] = _chains.state_name(given[name])
    given["set"] = [[(path, text(value)) for path, value in items(given.get("set", {}), "set")]]
    return json.dumps(_plain(given))


def look(choices: Mapping[str, Any]) -> str:
    """The keywords of a plot."""
    return json.dumps(_plain({name: value for name, value in choices.items() if value is not None}))


def _plain(value: Any) -> Any:
    if isinstance(value, (str, bool)) or value is None:
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, (Fraction, Decimal)):
        return str(value)
    if isinstance(value, numbers.Real):
        return float(value) if abs(float(value)) < float("inf") else str(value)
    if getattr(value, "ndim", None) == 0:
        return _plain(value.item())
    if _is_list(value):
        return [_plain(item) for item in value]
    raise InputError(f"{value!r} is not a number, a string, a list or a dict")


def source(model: Any) -> str | os.PathLike[str] | dict[str, str] | _chains.Entries:
    """A dict, a text, a path or a matrix, in the form that the native part reads a model from."""
    if isinstance(model, Mapping):
        return {"json": json.dumps(_plain(model))}
    if isinstance(model, str) and "endmodule" in model and not os.path.exists(model):
        return {"prism": model}
    if isinstance(model, (str, os.PathLike)):
        return model
    if hasattr(model, "service_centres"):
        raise InputError("convert a Ciw network with knotq.from_ciw first")
    return _chains.entries(model)


def with_those_of(entries: _chains.Entries, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, with those that a frame's headings settle."""
    options = dict(given)
    options.setdefault("names", entries.names or [])
    if entries.time is not None:
        if options.get("time") not in (None, entries.time):
            raise InputError(f"the frame's heading states {entries.time} time: leave out time")
        options["time"] = entries.time
    # A tuple is a list of targets, unless it is itself a state of a MultiIndex.
    target = options.get("target")
    if isinstance(target, tuple) and _chains.state_name(target) in (entries.names or []):
        options["target"] = [target]
    return options


def table(data: Any, kind: str) -> bytes | str | os.PathLike[str]:
    """A path as it is, and a frame, Ciw's records, rows or a list of numbers as a CSV file."""
    if isinstance(data, (str, os.PathLike)):
        return data
    if hasattr(data, "columns"):
        if not hasattr(data, "iloc"):
            raise InputError(f"{kind} takes a frame of pandas: convert this one first")
        has_names = any(name is not None for name in data.index.names)
        return str(data.to_csv(index=has_names)).encode()
    if isinstance(data, Mapping):
        if kind != "estimates":
            raise InputError(f"{kind} takes a list, an array or a frame, not a dict")
        what = "an estimate is a pair of a value and its standard error"
        data = [(name, *pair(value, what)) for name, value in data.items()]
    if not _is_list(data):
        raise InputError(f"{kind} takes a path, a frame or a list, not {type(data).__name__}")
    rows = list(data)
    file = io.StringIO()
    writer = csv.writer(file)
    if rows and all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(key for row in rows for key in row))
        rows = [header, *([row.get(key) for key in header] for row in rows)]
    elif rows and hasattr(rows[0], "_fields"):
        writer.writerow(rows[0]._fields)
    writer.writerows(row if _is_list(row) else [row] for row in rows)
    return file.getvalue().encode()
