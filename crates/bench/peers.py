"""Other tools doing knotq's job, each as a competent user would set it up.

Each runs as a process of its own, `peers.py TOOL ...`, and prints its answer and the seconds that
its work took, without the interpreter's start and the imports.
"""

import json
import re
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

Solver = Callable[[Any, Any], Any]


def two_node(capacity: int, arrival_a: float, arrival_b: float) -> Any:
    """-Q on the transient states of the two-node network, built without a Python loop."""
    full = capacity + 1
    grid = np.arange((full + 1) ** 2).reshape(full + 1, full + 1)
    a_blocked = grid.size + np.arange(full)  # B is full, and A holds 1 to `full`
    b_blocked = grid.size + full + np.arange(full)
    size = grid.size + 2 * full
    a_on, a_out, b_on, b_out = 10 * 0.25, 10 * 0.75, 8 * 0.15, 8 * 0.85
    moves = [
        (grid[:-1], grid[1:], arrival_a),
        (grid[:, :-1], grid[:, 1:], arrival_b),
        (grid[1:], grid[:-1], a_out),
        (grid[:, 1:], grid[:, :-1], b_out),
        (grid[1:, :-1], grid[:-1, 1:], a_on),
        (grid[:-1, 1:], grid[1:, :-1], b_on),
        (grid[1:, full], a_blocked, a_on),
        (grid[full, 1:], b_blocked, b_on),
        (a_blocked[:-1], a_blocked[1:], arrival_a),
        (b_blocked[:-1], b_blocked[1:], arrival_b),
        (a_blocked, grid[:-1, full], b_out),
        (b_blocked, grid[full, :-1], a_out),
        (a_blocked[:-1], grid[1:-1, full], b_on),
        (b_blocked[:-1], grid[full, 1:-1], a_on),
    ]
    rows = np.concatenate([origin.ravel() for origin, _, _ in moves])
    columns = np.concatenate([target.ravel() for _, target, _ in moves])
    rates = np.concatenate([np.full(origin.size, rate) for origin, _, rate in moves])
    out = np.bincount(rows, rates, size)
    out[a_blocked[-1]] += b_on
    out[b_blocked[-1]] += a_on
    return (sp.diags(out) - sp.coo_matrix((rates, (rows, columns)), (size, size))).tocsr()


def solver(tool: str) -> Solver:
    if tool == "pardiso":
        import pypardiso

        return lambda matrix, ones: pypardiso.PyPardisoSolver().solve(matrix, ones)
    from scipy.sparse.linalg import spsolve

    # The pattern is nearly symmetric, which this ordering suits better than the default.
    return lambda matrix, ones: spsolve(matrix.tocsc(), ones, permc_spec="MMD_AT_PLUS_A")


PRISM = """ctmc
module network
  a : [0..FULL]; b : [0..FULL]; a_blocked : bool; b_blocked : bool;
  <> a < FULL -> 4 : (a'=a+1);
  <> b < FULL -> 5 : (b'=b+1);
  <> a > 0 & !a_blocked & !b_blocked -> 7.5 : (a'=a-1);
  <> b > 0 & !a_blocked & !b_blocked -> 6.8 : (b'=b-1);
  <> a > 0 & b < FULL & !b_blocked -> 2.5 : (a'=a-1) & (b'=b+1);
  <> b > 0 & a < FULL & !a_blocked -> 1.2 : (b'=b-1) & (a'=a+1);
  <> a > 0 & b = FULL & !a_blocked -> 2.5 : (a_blocked'=true);
  <> b > 0 & a = FULL & !b_blocked -> 1.2 : (b_blocked'=true);
  <> a_blocked & !b_blocked -> 6.8 : (a'=a-1) & (a_blocked'=false);
  <> b_blocked & !a_blocked -> 7.5 : (b'=b-1) & (b_blocked'=false);
  <> a_blocked & a < FULL -> 1.2 : (a_blocked'=false);
  <> b_blocked & b < FULL -> 2.5 : (b_blocked'=false);
endmodule
"""

Work = Callable[[], float]


def linear(tool: str, *arguments: str) -> Work:
    """The two-node network, built and solved; or a generator from a file, only solved."""
    solve = solver(tool)
    if len(arguments) == 3:
        size = (int(arguments[0]), float(arguments[1]), float(arguments[2]))
        return lambda: float(solve(matrix := two_node(*size), np.ones(matrix.shape[0]))[0])
    generator = sp.csr_matrix(scipy.io.mmread(arguments[0]))
    transient = np.flatnonzero(generator.diagonal())
    block = -generator[transient][:, transient]
    return lambda: float(solve(block, np.ones(len(transient)))[0])


def storm(mode: str, capacity: str) -> Work:
    """The light two-node network, with Storm's default engine or in exact arithmetic."""
    import stormpy

    with tempfile.NamedTemporaryFile("w", suffix=".prism") as file:
        file.write(PRISM.replace("FULL", str(int(capacity) + 1)))
        file.flush()
        program = stormpy.parse_prism_program(file.name)
    query = stormpy.parse_properties("T=? [F a_blocked & b_blocked]", program)
    build = stormpy.build_model[stormpy.Rational] if mode == "exact" else stormpy.build_model

    def work() -> float:
        model = build(program, query)
        return float(stormpy.model_checking(model, query[0]).get_value(model.initial_states[0]))

    return work


def storm_export(source: str, target: str) -> Work:
    """Writes a model in the PRISM language as a `.drn` file."""
    import stormpy

    def work() -> float:
        model = stormpy.build_model(stormpy.parse_prism_program(source, prism_compatibility=True))
        stormpy.io.export_to_drn(model, target)
        return float(model.nr_states)

    return work


def storm_file(path: str, query: str, patience: str) -> Work:
    """A query on a `.drn` file that has been read. The process ends if it takes too long."""
    import stormpy

    model, formula = stormpy.build_model_from_drn(path), stormpy.parse_properties(query)[0]

    def work() -> float:
        signal.setitimer(signal.ITIMER_REAL, float(patience))
        return float(stormpy.model_checking(model, formula).get_value(model.initial_states[0]))

    return work


def storm_program(path: str, properties: str, constants: str, name: str) -> Work:
    """One named property of a model in the PRISM language, from the files on."""
    import stormpy

    lines = Path(properties).read_text().splitlines()
    query = next(line for line in lines if line.startswith(f'"{name}"'))
    text = Path(path).read_text()
    for constant, _, value in (each.partition("=") for each in constants.split(",") if each):
        text = re.sub(rf"const (int )?{constant}\s*;", f"const int {constant} = {value};", text)
        query = re.sub(rf"\b{constant}\b", value, query)

    def work() -> float:
        with tempfile.NamedTemporaryFile("w", suffix=".prism") as file:
            file.write(text)
            file.flush()
            program = stormpy.parse_prism_program(file.name, prism_compatibility=True)
        asked = stormpy.parse_properties(query, program)
        model = stormpy.build_model(program, asked)
        # These are the defaults of Storm's command. Those of stormpy are sound, and much slower.
        quick = stormpy.Environment()
        result = stormpy.model_checking(
            model, asked[0], only_initial_states=True, environment=quick
        )
        return float(max(result.get_value(state) for state in model.initial_states))

    return work


def ciw_runs(count: str) -> Work:
    """The simulated time of some runs of the two-node example to deadlock."""
    import ciw

    def run(seed: int) -> float:
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(4), ciw.dists.Exponential(5)],
            service_distributions=[ciw.dists.Exponential(10), ciw.dists.Exponential(8)],
            number_of_servers=[1, 1],
            queue_capacities=[3, 2],
            routing=[[0.0, 0.25], [0.15, 0.0]],
        )
        ciw.seed(seed)
        simulation = ciw.Simulation(network, deadlock_detector=ciw.deadlock.StateDigraph())
        simulation.simulate_until_deadlock()
        return float(max(simulation.times_to_deadlock.values()))

    return lambda: sum(map(run, range(int(count))))


def line(places: str) -> Work:
    """Three Erlang machines that block after service, by the CTMC solver of LINE."""
    import line_solver as ls

    capacity, model = int(places) + 1, ls.Network("line")
    source = ls.Source(model, "source")
    queues = [ls.Queue(model, name, ls.SchedStrategy.FCFS) for name in "ABC"]
    sink, parts = ls.Sink(model, "sink"), ls.OpenClass(model, "parts")
    source.set_arrival(parts, ls.Exp(1.0))
    for queue in queues:
        queue.set_service(parts, ls.Erlang.fit_mean_and_order(1.0, 2))
        queue.set_capacity(capacity)
        rule = ls.DropStrategy.DROP if queue is queues[0] else ls.DropStrategy.BAS
        queue.set_drop_rule(parts, rule)
    model.link(ls.Network.serial_routing(source, *queues, sink))
    return lambda: float(np.ravel(ls.CTMC(model, cutoff=3 * capacity).avg_tput())[-1])


def phph_wait(path: str, *time: str) -> Work:
    """The mean wait of the M/PH/c queue in a model file, or its tail at a time."""
    import phph

    node = json.loads(Path(path).read_text())["nodes"][0]
    service = node["service_time"]
    arrivals = np.matrix([[1.0]]), np.matrix([[-node["arrival_rate"]]])
    services = np.matrix(service["initial"]), np.matrix(service["generator"])

    def work() -> float:
        queue = phph.model(*arrivals, *services, node["servers"])
        # Poisson arrivals see the virtual wait, which takes phph less work than the actual one.
        return float(queue.waitDist(float(*time), "virtual") if time else queue.meanWaitingTime())

    return work


def main(tool: str, *arguments: str) -> None:
    others: dict[str, Callable[..., Work]] = {
        "storm": storm,
        "storm-export": storm_export,
        "storm-file": storm_file,
        "storm-program": storm_program,
        "ciw": ciw_runs,
        "line": line,
        "phph": phph_wait,
    }
    work = others[tool](*arguments) if tool in others else linear(tool, *arguments)
    started = time.perf_counter()
    answer = work()
    print(json.dumps({"answer": answer, "seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main(*sys.argv[1:])
