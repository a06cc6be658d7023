"""M/PH/c with an unlimited queue, beside the package phph."""

import json
import math
from collections.abc import Callable
from pathlib import Path

from harness import Run, header, knotq, peer, row

# Servers, and phases of a service. A level has a state for each way to spread one over the other.
SIZES = [(2, 2), (5, 3), (4, 6), (3, 12), (3, 17)]
LOADS = [0.5, 0.9, 0.999]
# phph's work grows with the time of a tail, so that is short: about half a mean service.
TIME = 1
QUESTIONS = {"mean": "A.mean_waiting_time", "tail": f"A.waiting_time_tail@{TIME}"}
# The chance of going on from a phase to the next.
ONWARD = 0.75
PATIENCE = 60
# Each tool gets the best of so many runs, or of as many as take this many seconds.
TURNS, ENOUGH = 5, 5


def queue(folder: Path, servers: int, phases: int, load: float) -> Path:
    """Its service is Coxian, with the rates 1, 2, 3 and so on."""
    generator = [[0.0] * phases for _ in range(phases)]
    for phase, rates in enumerate(generator):
        rates[phase] = -(phase + 1.0)
        if phase + 1 < phases:
            rates[phase + 1] = ONWARD * (phase + 1)
    mean = sum(ONWARD**phase / (phase + 1) for phase in range(phases))
    service = {"initial": [1.0] + [0.0] * (phases - 1), "generator": generator}
    node = {"arrival_rate": load * servers / mean, "servers": servers, "service_time": service}
    path = folder / "queue.json"
    path.write_text(json.dumps({"model": "network", "nodes": [{"name": "A", **node}]}))
    return path


def best(tool: Callable[..., Run], *arguments: object) -> Run:
    runs = [tool(*arguments, patience=PATIENCE)]
    while runs[-1].result and len(runs) < TURNS and sum(run.seconds for run in runs) < ENOUGH:
        runs.append(tool(*arguments, patience=PATIENCE))
    return min(runs, key=lambda run: run.seconds)


def seconds(run: Run) -> str:
    if run.result:
        return f"{run.seconds:.2g} s"
    return f"over {PATIENCE} s" if run.seconds >= PATIENCE else "no answer"


def queues(folder: Path) -> None:
    header("phases a level", "load", "measure", "knotq", "stated error", "phph", "phph differs by")
    # For each question, the least load at which phph ran out of time. No harder case is tried.
    too_slow = dict.fromkeys(QUESTIONS, math.inf)
    for servers, phases in SIZES:
        for load in LOADS:
            model = queue(folder, servers, phases, load)
            for question, measure in QUESTIONS.items():
                ours = best(knotq, "solve", model, "--measure", measure)
                error = f"{ours.result['relative_error']:.0e}" if ours.result else ""
                time, gap = "not tried", ""
                if load < min(too_slow["mean"], too_slow[question]):
                    theirs = best(peer, "phph", model, *([TIME] if question == "tail" else []))
                    time = seconds(theirs)
                    if theirs.seconds >= PATIENCE:
                        too_slow[question] = load
                    if ours.result and theirs.result:
                        ratio = theirs.result["answer"] / ours.result["measures"][measure]
                        gap = f"{abs(ratio - 1):.0e}"
                size = math.comb(servers + phases - 1, servers)
                row(size, load, question, seconds(ours), error, time, gap)
