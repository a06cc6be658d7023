"""Results. Each has the command line's JSON keys as attributes."""

from __future__ import annotations

import html
import json
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _convert, _native
from ._errors import InputError
from ._figure import Figure

if TYPE_CHECKING:
    import pandas

Number = float | Fraction | Decimal

_FORMATS = ("text", "json", "csv", "markdown", "latex", "html")
_NUMERIC = {"measures", "standard_errors", "intervals", "parameters", "estimated_states"}
_NUMERIC |= {"exact", "estimate", "standard_error", "approximation", "true_times", "objective"}
_NUMERIC |= {"bounds"}


def _numbers(value: Any) -> Any:
    """JSON has strings for infinity and for values beyond a double."""
    if isinstance(value, dict):
        return {key: _numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_numbers(item) for item in value]
    if isinstance(value, str):
        return float(value) if value in ("inf", "-inf") else Decimal(value)
    return value


def _fraction(text: str) -> Number:
    if text == "inf":
        return float("inf")
    numerator, _, denominator = text.partition("/")
    # By way of Decimal, as int() refuses more than a few thousand digits.
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator or 1)))


def _revived(entry: dict[str, Any]) -> dict[str, Any]:
    for key, value in entry.items():
        if key == "exact" and isinstance(value, dict):
            entry[key] = {name: _fraction(text) for name, text in value.items()}
        elif key in _NUMERIC:
            entry[key] = _numbers(value)
        elif key == "by_state":
            entry[key] = {k: v if k == "state" else _numbers(v) for k, v in value.items()}
        elif key in ("rows", "checks"):
            entry[key] = [_revived(row) for row in value]
        elif key == "simulated":
            entry[key] = _revived(value)
    if isinstance(entry.get("exact"), dict):
        entry["measures"].update(entry["exact"])
    return entry


class Result:
    """What a command found. It prints as the command line does, and pickles."""

    def __init__(self, outcome: _native.Outcome) -> None:
        self._outcome: _native.Outcome | None = outcome
        self._rendered: dict[str, str] = {}
        self.__dict__.update(_revived(json.loads(outcome.render("json"))))

    def render(self, format: str = "text") -> str:
        """The result as "text", "json", "csv", "markdown", "latex" or "html"."""
        if self._outcome is not None:
            return self._outcome.render(format)
        if format not in self._rendered:
            raise InputError(f"unknown format `{format}`: expected one of: {', '.join(_FORMATS)}")
        return self._rendered[format]

    def plot(self, **look: Any) -> Figure:
        """Its figure, or for `check` the model's diagram.

        The keywords are title, x_label, y_label, x_range, y_range, scale, x_scale, style and x.
        """
        return Figure(self._to_plot(look).plot(_convert.look(look)))

    def _to_plot(self, look: dict[str, Any]) -> _native.Outcome:
        if self._outcome is None:
            raise InputError("a result that was pickled cannot be plotted: compute it again")
        return self._outcome

    def to_dict(self) -> dict[str, Any]:
        """Its attributes."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def __repr__(self) -> str:
        return self.render().rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def __getstate__(self) -> dict[str, Any]:
        rendered = {format: self.render(format) for format in _FORMATS}
        return {**self.to_dict(), "_outcome": None, "_rendered": rendered}


def _frame(data: Any) -> pandas.DataFrame:
    import pandas

    return pandas.DataFrame(data)


def _estimates(result: Solution | Simulation) -> pandas.DataFrame:
    columns = ("measure", "estimate", "standard_error", "low_95", "high_95")
    errors, intervals = result.standard_errors or {}, result.intervals or {}
    rows = [
        (name, value, errors[name], *intervals[name]) for name, value in result.measures.items()
    ]
    return _frame([dict(zip(columns, row, strict=True)) for row in rows])


class Solution(Result):
    """Measures: floats, Fractions with `exact=True`, and Decimals beyond a double."""

    model: str
    states: int | None
    method: str
    relative_error: float | None
    measures: dict[str, Number]
    by_state: dict[str, list[Any]] | None = None
    errors: dict[str, str] | None = None
    cuts: Sequence[dict[str, Any]] = ()
    fitted: Sequence[str] = ()
    fit_error: float | None = None
    fit_errors: dict[str, float | None] | None = None
    standard_errors: dict[str, float] | None = None
    intervals: dict[str, list[float]] | None = None
    bounds: dict[str, list[float]] | None = None
    _with_curves: Callable[[dict[str, Any]], _native.Outcome] | None = None

    def _to_plot(self, look: dict[str, Any]) -> _native.Outcome:
        # The distribution can cost more than the measures, so it is found only when it is drawn.
        return super()._to_plot(look) if self._with_curves is None else self._with_curves(look)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each state if `by_state=True`, and otherwise for each measure."""
        if self.intervals is not None:
            return _estimates(self)
        measures = {"measure": list(self.measures), "value": list(self.measures.values())}
        return _frame(self.by_state or measures)


class Structure(Result):
    """What can be said without solving. A bare chain has `classes` and `absorbing_states`."""

    can_deadlock: bool
    certain: bool
    deadlock_types: list[str]
    max_safe_customers: int | None
    stability: str | None
    stability_reason: str | None
    classes: list[dict[str, Any]]
    absorbing_states: list[str]


class Sweep(Result):
    """A table of points. Each row has `parameters`, `measures`, and `error` if it failed."""

    rows: list[dict[str, Any]]
    unfinished: int = 0

    def to_pandas(self) -> pandas.DataFrame:
        """A column for each parameter and each measure, and any `fit_error` or `error`."""
        return _frame([self._flat(row) for row in self.rows])

    @staticmethod
    def _flat(row: dict[str, Any]) -> dict[str, Any]:
        flat = {**row["parameters"], **row["measures"]}
        for name, (low, high) in row.get("simulated", {}).get("intervals", {}).items():
            flat[f"{name} simulated"] = row["simulated"]["measures"][name]
            flat[f"{name} low_95"], flat[f"{name} high_95"] = low, high
        for name, (low, high) in row.get("intervals", {}).items():
            flat[f"{name} low_95"], flat[f"{name} high_95"] = low, high
        return flat | {key: row[key] for key in ("fit_error", "error") if key in row}


def interrupted(
    interrupt: Any, rows: _native.Outcome | None, file: Path | None, fault: str | None
) -> None:
    """Gives the exception that stopped a study its `partial` rows and its `checkpoint`."""
    interrupt.partial = None if rows is None else Sweep(rows)
    interrupt.checkpoint = file
    # A warning could be turned into an error, which would take the place of the interrupt.
    if file is not None:
        print(f"The finished points are kept in {file}: call again to go on.", file=sys.stderr)
    elif fault is not None:
        print(f"Cannot keep the finished points in {fault}. See `checkpoint`.", file=sys.stderr)


class Sensitivity(Sweep):
    """A row for each parameter and percentage, and `elasticities[path][measure]`."""

    elasticities: dict[str, dict[str, float | None]]
    ranking: Sequence[dict[str, Any]] = ()

    @staticmethod
    def _flat(row: dict[str, Any]) -> dict[str, Any]:
        labels = {key: row[key] for key in ("parameter", "change_percent")}
        value = {"value": row["parameters"].get(row["parameter"])}
        return labels | value | Sweep._flat({**row, "parameters": {}})


class Optimum(Result):
    """The best point. `parameters` is None if nothing meets the requirements."""

    parameters: dict[str, float] | None
    measures: dict[str, Number] | None
    objective: Number | None
    proven_best: bool
    fit_error: float | None = None
    on_edge: list[str]
    confidence: dict[str, Any] | None = None


class Simulation(Result):
    """Estimates, with standard errors and 95% intervals."""

    measures: dict[str, float]
    standard_errors: dict[str, float]
    intervals: dict[str, list[float]]
    replications: int
    events: int
    seed: int
    cut_off: int
    warnings: list[str]

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each measure."""
        return _estimates(self)


class Validation(Result):
    """A verdict, "consistent" or "inconsistent", and the checks behind it. True if consistent."""

    verdict: str
    checks: list[dict[str, Any]]
    notes: list[str]

    def __bool__(self) -> bool:
        return self.verdict == "consistent"

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each check."""
        return _frame(self.checks)
