"""Exact analysis of queueing networks that block and deadlock, and of any finite Markov chain.

A model is a dict, a text in the PRISM language, the path of a model or chain file, a matrix from
NumPy, SciPy or pandas, or a frame of moves.
Every function takes the command line's options as keywords:

    set={"A.service_rate": 2}, measure=[...], method="direct", exact=True, threads=2,
    max_memory="4GB", start={"well": 0.8, "ill": 0.2}, target, avoid and discount; for PRISM
    models, properties (paths) and property (texts); for chains, time, transpose, normalize and
    names; and for simulations, seed, precision, replications, horizon, warmup, max_events, engine
    and guard. A keyword that would have no effect is refused.

An interrupted sweep, sensitivity or optimize keeps its finished points in the folder `checkpoint`,
the current one by default, and the same call goes on from there.
"""

from __future__ import annotations

import io
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from . import _convert, _native
from ._call import prepare, warn
from ._ciw import from_ciw
from ._errors import FileError, InaccurateError, InputError, KnotqError, TooLargeError
from ._executor import IN_FLIGHT, Workers
from ._figure import Figure
from ._results import Optimum, Sensitivity, Simulation, Solution, Structure, Sweep, Validation

if TYPE_CHECKING:
    import pandas
    import scipy.sparse

__version__ = _native.VERSION
__all__ = [
    "Figure",
    "FileError",
    "InaccurateError",
    "InputError",
    "KnotqError",
    "Optimum",
    "Sensitivity",
    "Simulation",
    "Solution",
    "Structure",
    "Sweep",
    "TooLargeError",
    "Validation",
    "check",
    "example",
    "examples",
    "export",
    "from_ciw",
    "generator",
    "optimize",
    "records",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "validate",
]

_Solved = TypeVar("_Solved", bound=Solution | Sweep | Optimum | Validation)


def _warned(result: _Solved, call: _native.Call) -> _Solved:
    """Passes a result's warnings on to whoever called the public function."""
    given_on_reading = call.warnings()
    found = result.to_dict().get("warnings", [])
    warn((warning for warning in found if warning not in given_on_reading), depth=2)
    return result


def examples() -> list[str]:
    """The names of the example models."""
    return _native.examples()


def example(name: str) -> dict[str, Any]:
    """An example model, as a dict that is yours to change."""
    text = _native.example(name)
    if not text.startswith("{"):
        raise InputError(f"{name} is in the PRISM language: save it with `knotq example {name}`")
    return dict(json.loads(text))


def solve(model: Any, *, by_state: bool = False, **options: Any) -> Solution:
    """The measures named by `measure`, or else the usual ones: exact, unless method="simulation".

    The other methods are "auto", "direct", "iterative", "product-form", "formula",
    "matrix-geometric", and for a ring, "fixed-point" and "published".

    If only some of them fail, the exception has the others as its `partial`.
    """
    call = prepare("solve", model, {"by_state": by_state, **options})
    try:
        solution = Solution(call.run())
    except KnotqError as error:
        if error.partial is not None:
            _warned(error.partial, call)
        raise
    solution._with_curves = lambda look: call.run(_convert.look(look))
    return _warned(solution, call)


def check(model: Any, **options: Any) -> Structure:
    """Whether a model can deadlock, and how, without solving it."""
    return Structure(prepare("check", model, options).run())


def sweep(
    model: Any,
    vary: Mapping[str, Iterable[Any] | str],
    *,
    simulate: bool = False,
    shard: tuple[int, int] | None = None,
    executor: Workers | None = None,
    in_flight: int = IN_FLIGHT,
    **options: Any,
) -> Sweep:
    """A table over a grid. `vary` maps each path to its values, or to a range like "0:1:0.1".

    With an `executor`, chunks of points go to its workers, at most `in_flight` at once and each on
    `threads` threads, 1 by default. The result is the same.
    """
    grid = [(path, _convert.values(values)) for path, values in _convert.items(vary, "vary")]
    options |= {"vary": grid, "simulate": simulate, "shard": shard}
    options |= {"executor": executor, "in_flight": in_flight}
    call = prepare("sweep", model, options)
    return _warned(Sweep(call.run()), call)


def sensitivity(
    model: Any,
    parameter: Iterable[str] | str | None = None,
    change: Iterable[float] | str | None = None,
    **options: Any,
) -> Sensitivity:
    """Each parameter changed by some percentages, and each measure's elasticity."""
    percents = None if change is None else _convert.values(change)
    options = {"parameter": parameter, "change": percents, **options}
    call = prepare("sensitivity", model, options)
    return _warned(Sensitivity(call.run()), call)


def optimize(
    model: Any,
    over: Mapping[str, tuple[Any, Any]],
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    require: Iterable[str] | str | None = None,
    **options: Any,
) -> Optimum:
    """The best parameters within the ranges `over`; with only `require`, their least total."""
    ranges = []
    for path, bounds in _convert.items(over, "over"):
        low, high = _convert.pair(bounds, f"the range of {path} is a pair (low, high)")
        ranges.append((path, _convert.text(low), _convert.text(high)))
    options |= {"over": ranges, "minimize": minimize, "maximize": maximize, "require": require}
    call = prepare("optimize", model, options)
    return _warned(Optimum(call.run()), call)


def simulate(
    model: Any, *, executor: Workers | None = None, in_flight: int = IN_FLIGHT, **options: Any
) -> Simulation:
    """Estimates by discrete-event simulation. An `executor` spreads the runs, as in `sweep`."""
    options |= {"executor": executor, "in_flight": in_flight}
    return Simulation(prepare("simulate", model, options).run())


def records(model: Any, **options: Any) -> pandas.DataFrame:
    """A row for each visit in the first run of `simulate`, with Ciw's column names."""
    import pandas

    rows = prepare("records", model, options).records()
    # Older releases of pandas lose a float's last digit as they parse it, and Python does not.
    header = rows[: rows.index(b"\n")].decode().strip().split(",")
    times = [name for name in header if name.endswith(("_date", "_time", "time_blocked"))]
    frame = pandas.read_csv(io.BytesIO(rows), dtype=dict.fromkeys(times, object))
    return frame.astype(dict.fromkeys(times, float))


def validate(
    model: Any, *, times: Any = None, records: Any = None, estimates: Any = None, **options: Any
) -> Validation:
    """Tests simulation output against the exact answer; with none, knotq's own simulator.

    Each kind of output is a path or a DataFrame. `times` may also be an array, `records` Ciw's
    list, and `estimates` a dict of (estimate, standard error). See also `column`, `significance`.
    """
    kinds = {"times": times, "records": records, "estimates": estimates}
    tables = {kind: _convert.table(data, kind) for kind, data in kinds.items() if data is not None}
    call = prepare("validate", model, options, tables)
    return _warned(Validation(call.run()), call)


def generator(model: Any, **options: Any) -> tuple[scipy.sparse.csr_array[Any, Any], list[str]]:
    """A model's generator, which is P − I in discrete time, and the names of its states."""
    import scipy.sparse

    call = prepare("generator", model, options)
    warn(call.chain_warnings())
    (rows, columns, rates), states = call.generator()
    shape = (len(states), len(states))
    return scipy.sparse.coo_array((rates, (rows, columns)), shape=shape).tocsr(), states


def export(model: Any, to: str | os.PathLike[str], **options: Any) -> list[Path]:
    """Writes a model's chain, and returns the files. See also `matrix`, `dialect` and `moves`."""
    call = prepare("export", model, options, to=to)
    warn(call.chain_warnings())
    return call.export()
