"""No call loses an input or finished work."""

import os
import signal
import threading
import time
from concurrent.futures import Future
from fractions import Fraction

import knotq
import pytest

TANDEM = knotq.example("tandem")


class Interrupting:
    """An executor that does three tasks, and then presses Ctrl-C."""

    def __init__(self):
        self.tasks = 0

    def submit(self, work, task):
        future = Future()
        self.tasks += 1
        if self.tasks <= 3:
            future.set_result(work(task))
        elif self.tasks == 4:
            os.kill(os.getpid(), signal.SIGINT)
        return future


def test_an_interrupted_sweep_has_its_rows_and_goes_on(tmp_path):
    grid = {"arrival_rate": "1:8"}
    with pytest.raises(KeyboardInterrupt) as stop:
        knotq.sweep(TANDEM, grid, executor=Interrupting(), in_flight=1, checkpoint=tmp_path)
    whole = knotq.sweep(TANDEM, grid)
    assert (stop.value.partial.rows, stop.value.partial.unfinished) == (whole.rows[:3], 5)
    assert list(tmp_path.iterdir()) == [stop.value.checkpoint]

    with pytest.raises(KeyboardInterrupt) as stop:
        knotq.sweep(TANDEM, grid, executor=Interrupting(), in_flight=1, checkpoint=tmp_path)
    assert stop.value.partial.rows == whole.rows[:6]
    assert knotq.sweep(TANDEM, grid, checkpoint=tmp_path) == whole
    assert not list(tmp_path.iterdir())


def test_a_local_sweep_keeps_its_points_in_the_current_folder(tmp_path, monkeypatch):
    def interrupt():
        while not list(tmp_path.iterdir()):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.chdir(tmp_path)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as stop:
        knotq.sweep(TANDEM, {"arrival_rate": "1:100000"}, threads=1, measure="throughput")
    first = knotq.sweep(TANDEM, {"arrival_rate": [1]}, measure="throughput")
    assert stop.value.partial.rows[0] == first.rows[0] and stop.value.checkpoint.exists()


def test_neither_a_plot_nor_an_export_replaces_the_model(tmp_path):
    text, path = "from,to,rate\nup,down,1\ndown,up,3\n", tmp_path / "m.csv"
    path.write_text(text)
    (tmp_path / "link.svg").symlink_to(path)
    with pytest.raises(knotq.KnotqError, match="an input"):
        knotq.solve(path).plot().save(tmp_path / "link.svg")
    with pytest.raises(knotq.KnotqError, match="an input"):
        knotq.export(path, path)
    assert knotq.solve(path, exact=True).measures["probability.up"] == Fraction(3, 4)


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (knotq.solve, {"replications": 9}),
        (knotq.solve, {"minimize": "throughput"}),
        (knotq.check, {"measure": "throughput"}),
        (knotq.sensitivity, {"by_state": True}),
        (knotq.simulate, {"guard": "count"}),
        (knotq.simulate, {"exact": True}),
        (knotq.validate, {"column": "time"}),
        (knotq.validate, {"seed": 1, "times": [1.0, 2.0]}),
        (knotq.validate, {"times": [1.0, 2.0], "estimates": {"throughput": (1, 1)}}),
    ],
)
def test_a_keyword_that_would_have_no_effect_is_refused(function, keywords):
    with pytest.raises(knotq.InputError, match=next(iter(keywords))):
        function(TANDEM, **keywords)


def test_keywords_are_read_as_the_flags_are():
    listed = knotq.solve(TANDEM, measure="throughput,deadlock_probability")
    assert list(listed.measures) == ["throughput", "deadlock_probability"]
    table = knotq.sensitivity(TANDEM, "arrival_rate,service_rate_a", measure="throughput")
    assert list(table.elasticities) == ["arrival_rate", "service_rate_a"]
    runs = {"measure": "throughput", "precision": 0.2, "seed": 1}
    assert knotq.solve(TANDEM, method="Simulation", **runs).method == "simulation"


def test_an_error_spells_an_option_as_a_keyword():
    with pytest.raises(knotq.InputError, match='^max_events .* add method="simulation"'):
        knotq.solve(TANDEM, max_events=9)


def test_a_generator_warns_of_a_fitted_time_as_an_export_does():
    time = {"distribution": "uniform", "low": 0, "high": 2}
    node = {"name": "A", "arrival_rate": 1, "service_time": time, "queue_capacity": 1}
    with pytest.warns(UserWarning, match="holds a fit of A.service_time"):
        knotq.generator({"model": "network", "nodes": [node], "routing": [[0]]})
