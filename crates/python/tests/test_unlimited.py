"""Unlimited queues and their distributions, against M/M/1 at a load of 1/2."""

import math

import ciw
import knotq
import pytest

QUEUE = {"model": "network", "nodes": [{"name": "A", "arrival_rate": 0.5, "service_rate": 1}]}
# A stay is exponential with a mean of 2, and half of the customers wait for such a time.
TRUTHS = {
    "A.empty_probability": 0.5,
    "A.customers_over_2": 0.125,
    "A.queue_over_2": 0.0625,
    "A.customers_p95": 4,
    "A.queue_p95": 3,
    "A.service_level@0": 0.5,
    "A.service_level@2": 1 - 0.5 * math.exp(-1),
    "A.sojourn_time_tail@2": math.exp(-1),
    "A.sojourn_time_p95": 2 * math.log(20),
    "sojourn_time_tail@2": math.exp(-1),
    "sojourn_time_p95": 2 * math.log(20),
}


def test_every_distribution():
    assert knotq.solve(QUEUE, measure=list(TRUTHS)).measures == pytest.approx(TRUTHS)


@pytest.mark.parametrize("method", ["product-form", "formula", "matrix-geometric"])
def test_each_method_gives_the_mean_wait(method):
    solution = knotq.solve(QUEUE, measure=["A.mean_waiting_time"], method=method)
    assert solution.method == method and not solution.cuts
    assert solution.measures["A.mean_waiting_time"] == pytest.approx(1)


def test_reneging_is_solved_on_a_cut():
    # Whoever waits leaves as fast as one who is served, so the number present is Poisson.
    solution = knotq.solve(QUEUE, set={"A.reneging_rate": 1}, measure=["A.empty_probability"])
    assert solution.measures["A.empty_probability"] == pytest.approx(math.exp(-0.5))
    assert [cut["name"] for cut in solution.cuts] == ["A"]


def test_an_overloaded_queue_is_told_and_refused():
    assert knotq.check(QUEUE).stability == "stable"
    assert knotq.check(QUEUE, set={"A.arrival_rate": 2}).stability == "unstable"
    with pytest.raises(knotq.InputError, match="grows for ever"):
        knotq.solve(QUEUE, set={"A.arrival_rate": 2})


def test_a_ciw_network_needs_no_capacities():
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.5)],
        service_distributions=[ciw.dists.Erlang(2, 2)],
        number_of_servers=[1],
    )
    solution = knotq.solve(knotq.from_ciw(network, ["A"]), measure=["A.mean_waiting_time"])
    # By Pollaczek and Khinchine, with an scv of 1/2.
    assert solution.measures["A.mean_waiting_time"] == pytest.approx(0.75)
