"""The benchmark: `run.py [SECTION...]` prints the tables of docs/performance.md. It needs Unix."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import (
    MEAN,
    RELEASE,
    ROOT,
    TWO_NODE,
    Run,
    export,
    header,
    knotq,
    loop,
    peer,
    row,
    run,
    two_node,
)
from lines import lines
from programs import programs
from queues import queues
from rare import calibration, hospital
from solvers import baseline, choice, huge, late, multilevel, storm


def speed(folder: Path) -> None:
    def compare(work: str, ours: Run, name: str = "", theirs: Run | None = None) -> None:
        cells = [work, f"{ours.result['states']:,}", ours.result["method"], ours]
        if theirs is None:
            return row(*cells, "", "", "")
        error = abs(theirs.result["answer"] / ours.result["measures"][MEAN] - 1)
        row(*cells, f"{name}: {theirs}", f"{theirs.seconds / ours.seconds:.3g}", f"{error:.0e}")

    header("work", "states", "method", "knotq", "peer", "speed-up", "peer differs by")
    million = knotq("solve", *two_node(1000, 8.7, 5.45), repeats=3)
    compare("busy two-node, capacity 1000", million, "PARDISO", peer("pardiso", 1000, 8.7, 5.45))
    compare("the same", million, "SciPy", peer("scipy", 1000, 8.7, 5.45))
    compare("busy two-node, capacity 3200", knotq("solve", *two_node(3200, 8.7, 5.45)))
    compare("light two-node, capacity 1000", knotq("solve", *two_node(1000)))
    for nodes, capacity, arrival in [(3, 40, 5.5), (4, 14, 3)]:
        model = loop(folder, nodes, capacity, arrival)
        export(model, "--to", folder / "loop.mtx")
        ours = knotq("solve", model, "--measure", MEAN, repeats=3)
        compare(
            f"loop of {nodes}, capacity {capacity}",
            ours,
            "PARDISO",
            peer("pardiso", folder / "loop.mtx"),
        )
    ours = knotq("solve", loop(folder, 6, 8, 2), "--measure", MEAN)
    compare("loop of 6, capacity 8", ours, "plain", run(RELEASE / "knotq-bench", "plain", 6, 8, 2))
    for nodes in (14, 16):
        ring = [ROOT / "models" / "ring.json", "--set", f"nodes={nodes}", "--method", "iterative"]
        compare(f"full ring of {nodes}", knotq("solve", *ring))
    compare("`models/two-node.json`", knotq("solve", TWO_NODE, repeats=20))
    for capacity in (20, 30):
        ours = knotq("solve", *two_node(capacity), "--exact", repeats=3)
        theirs = peer("storm", "exact", capacity, patience=30)
        work = f"`--exact`, light two-node, capacity {capacity}"
        compare(
            work if theirs.result else f"{work} (Storm: over 30 s)",
            ours,
            "Storm",
            theirs if theirs.result else None,
        )
    limit = run(RELEASE / "knotq-bench", "flops").result["flops"] * (os.cpu_count() or 1)
    print(f"\nMatrix products run at {limit / 1e9:.0f} Gflop/s on all cores together.")
    print(f"The million-state mean is {million.result['measures'][MEAN]!r}.")


def accuracy(_: Path) -> None:
    from matplotlib import pyplot

    header("capacity", "true mean", "knotq", "SciPy", "PARDISO", "Storm")
    truths: list[float] = []
    errors: list[list[float | None]] = []
    for capacity in (5, 10, 20, 30, 40, 50):
        truths.append(knotq("solve", *two_node(capacity), "--exact").result["measures"][MEAN])
        answers = [knotq("solve", *two_node(capacity)).result["measures"][MEAN]]
        answers += [
            peer(tool, capacity, 4, 5).result.get("answer") for tool in ("scipy", "pardiso")
        ]
        gave_up = bool(errors) and errors[-1][-1] is None
        answers.append(
            None
            if gave_up
            else peer("storm", "default", capacity, patience=20).result.get("answer")
        )
        errors.append(
            [None if answer is None else abs(answer / truths[-1] - 1) for answer in answers]
        )
        row(
            capacity,
            f"{truths[-1]:.6e}",
            *("over 20 s" if e is None else f"{e:.0e}" for e in errors[-1]),
        )
    figure, axes = pyplot.subplots(figsize=(6.4, 3.8), layout="constrained")
    styles = [
        ("knotq", "#0072b2", "o"),
        ("SciPy", "#d55e00", "s"),
        ("PARDISO", "#009e73", "^"),
        ("Storm", "#cc79a7", "D"),
    ]
    for (name, colour, marker), column in zip(styles, zip(*errors, strict=True), strict=True):
        shown = [float("nan") if error is None else max(error, 1e-16) for error in column]
        axes.loglog(truths, shown, color=colour, marker=marker, label=name)
    axes.set(xlabel="true mean time to deadlock", ylabel="relative error")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "error.svg", metadata={"Date": None, "Creator": None})


def studies(folder: Path) -> None:
    header("work", "knotq")
    tandem = ROOT / "models" / "tandem.json"
    row(
        "sweep: 10,000 points of the tandem",
        knotq("sweep", tandem, "--vary=arrival_rate=0.001:10:0.001", repeats=3),
    )
    one = knotq("solve", *two_node(150), "--threads=1", repeats=5)
    many = knotq("sweep", *two_node(150), "--vary=A.arrival_rate=4.1:8:0.1", "--threads=1")
    row("23,000 states on one thread: one solve", f"{one.seconds * 1e3:.0f} ms")
    row("the same, per point of a sweep over a rate", f"{many.seconds / 40 * 1e3:.0f} ms")
    count = 10**6
    exits = [0.001 * (1 + node % 7) for node in range(count)]
    ring = {"model": "ring", "nodes": count, "arrival_probability": 0.3, "exit_probability": exits}
    nodes = [
        {"name": f"n{i}", "service_rate": 1 + i % 9, "servers": 1 + i % 3, "initial_customers": 100}
        for i in range(100)
    ]
    cycle = {
        "model": "network",
        "nodes": nodes,
        "routing": {f"n{i}": {f"n{(i + 1) % 100}": 1} for i in range(100)},
    }
    for work, model in [
        ("fixed point of a million unlike nodes", ring),
        ("product form: 100 nodes, 10,000 customers", cycle),
    ]:
        (folder / "model.json").write_text(json.dumps(model))
        row(work, knotq("solve", folder / "model.json"))
    export(
        *two_node(1000, 8.7, 5.45)[:1],
        *two_node(1000, 8.7, 5.45)[3:],
        "--to",
        folder / "big.tra",
    )
    row("a `.tra` file of a million states: read and classify", knotq("check", folder / "big.tra"))
    row(
        "the same: read and solve",
        knotq("solve", folder / "big.tra", "--measure=mean_time_to_absorption"),
    )


def simulation(_: Path) -> None:
    header("simulator", "simulated time per second", "against Ciw")
    ciw = peer("ciw", 40)
    pace = ciw.result["answer"] / ciw.seconds
    row("Ciw", f"{pace:,.0f}", 1)
    for threads in (1, 2):
        ours = knotq(
            "simulate", TWO_NODE, "--replications=10000", f"--threads={threads}", repeats=2
        )
        ours_pace = 10000 * ours.result["measures"][MEAN] / ours.seconds
        row(f"knotq, `--threads {threads}`", f"{ours_pace:,.0f}", f"{ours_pace / pace:.0f}")
    print()
    for horizon in ("1e4", "1e6"):
        print(
            f"The ward to time {horizon}:",
            knotq(
                "simulate",
                ROOT / "models" / "ward.json",
                "--measure=throughput",
                f"--horizon={horizon}",
                "--replications=4",
            ),
        )


def engines(_: Path) -> None:
    header("model", "jobs", "no work", "10 µs", "1 ms")
    for example, node in [
        ("central-server", "cpu"),
        ("four-clusters", "a1"),
        ("eight-clusters", "a1"),
    ]:
        for load in (1, 4, 10, 40):
            runs = [
                run(RELEASE / "knotq-bench", "engines", example, node, load, work)
                for work in (0, 10, 1000)
            ]
            seconds = [each.result["seconds"] for each in runs]
            row(
                example,
                load,
                *(f"{alone / count:.2f}, {alone / timed:.2f}" for alone, count, timed in seconds),
            )


SECTIONS: list[Callable[[Path], None]] = [
    speed,
    multilevel,
    huge,
    late,
    choice,
    storm,
    programs,
    baseline,
    accuracy,
    lines,
    queues,
    studies,
    simulation,
    calibration,
    hospital,
    engines,
]

if __name__ == "__main__":
    build = ["cargo", "build", "--release", "--locked", "-p", "knotq-cli", "-p", "knotq-bench"]
    subprocess.run(build, cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        for section in SECTIONS:
            if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
                section(Path(scratch))
