"""The questions that any chain takes, from Python."""

import knotq
import pandas
import pytest


def test_counts_in_a_frame_with_a_start_distribution():
    counts = pandas.DataFrame({"from": list("aabb"), "to": list("abbc"), "count": [3, 1, 1, 1]})
    solution = knotq.solve(counts, normalize=True, start={"a": 0.25, "b": 0.75})
    assert solution.measures["mean_time_to_absorption"] == pytest.approx(0.25 * 6 + 0.75 * 2)


def test_a_further_column_of_a_frame_is_a_reward():
    moves = pandas.DataFrame({"from": ["a", "a"], "to": ["a", "b"], "p": 0.5, "cost": [4, None]})
    name = "reward_to_absorption.cost"
    assert knotq.solve(moves).measures[name] == pytest.approx(4)
    assert knotq.solve(moves, discount=1, measure=name).measures[name] == pytest.approx(8 / 3)


def test_a_model_takes_a_start_and_a_target():
    node = {"name": "A", "arrival_rate": 1, "service_rate": 2, "queue_capacity": 2}
    queue = {"model": "network", "nodes": [node], "routing": [[0]]}
    name = "absorption_probability.A=3"
    solution = knotq.solve(queue, start="A=1", target="A=3", avoid="A=0", measure=name)
    assert solution.measures[name] == pytest.approx(1 / 7)
