"""Real Ciw: a network built, simulated, converted and validated."""

import ciw
import knotq
import numpy
import pandas
import pytest


def network(**changes):
    parts = {
        "arrival_distributions": [ciw.dists.Exponential(3), None],
        "service_distributions": [ciw.dists.Exponential(2), ciw.dists.Exponential(3)],
        "number_of_servers": [2, 1],
        "queue_capacities": [1, 0],
        "routing": [[0.0, 0.7], [0.0, 0.0]],
    }
    return ciw.create_network(**parts | changes)


def test_records_validate_as_a_list_and_as_a_frame():
    ciw.seed(1)
    run = ciw.Simulation(network())
    run.simulate_until_max_time(2000)
    model, records = knotq.from_ciw(network(), ["A", "B"]), run.get_all_records()
    assert knotq.validate(model, records=records).verdict == "consistent"
    assert knotq.validate(model, records=pandas.DataFrame(records)).verdict == "consistent"
    wrong = knotq.validate(model, records=records, set={"A.service_rate": 2.6})
    assert wrong.verdict == "inconsistent" and "Service at A runs at" in repr(wrong)
    assert list(knotq.records(model, horizon=10).columns) == list(records[0]._fields)


def records_of(seed, **changes):
    ciw.seed(seed)
    run = ciw.Simulation(network(**changes))
    run.simulate_until_max_time(400)
    return run.get_all_records()


def test_right_records_pass_at_the_stated_rate():
    model = knotq.from_ciw(network())
    results = [knotq.validate(model, records=records_of(seed)) for seed in range(40)]
    # At 1% each, three or more alarms in 40 have a chance below 1%.
    assert sum(not result for result in results) <= 2
    assert all(check["line"] is None for result in results for check in result.checks)


@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        ({"queue_capacities": [1, 1]}, "B.capacity"),
        ({"number_of_servers": [3, 1], "queue_capacities": [0, 0]}, "A.servers"),
        ({"number_of_servers": [1, 1], "queue_capacities": [2, 0]}, "A.no_idle_server"),
    ],
)
def test_a_broken_rule_is_named_and_makes_the_result_false(fault, rule):
    result = knotq.validate(knotq.from_ciw(network(), ["A", "B"]), records=records_of(0, **fault))
    assert not result
    assert rule in [check["measure"] for check in result.checks if check["line"]]


def test_times_to_deadlock_validate_as_an_array():
    looped = {"routing": [[0.2, 0.6], [0.5, 0.0]]}

    def time(seed):
        ciw.seed(seed)
        run = ciw.Simulation(network(**looped), deadlock_detector=ciw.deadlock.StateDigraph())
        run.simulate_until_deadlock()
        return max(run.times_to_deadlock.values())

    model, times = (
        knotq.from_ciw(network(**looped)),
        numpy.array([time(seed) for seed in range(300)]),
    )
    assert knotq.validate(model, times=times).verdict == "consistent"
    assert knotq.validate(model, times=1.5 * times).verdict == "inconsistent"
    estimate = {"mean_time_to_deadlock": (times.mean(), times.std() / 300**0.5)}
    assert knotq.validate(model, estimates=estimate).verdict == "consistent"


def test_features_without_a_counterpart_are_all_named():
    odd = network(
        service_distributions=[ciw.dists.Deterministic(1), ciw.dists.Exponential(3)],
        reneging_time_distributions=[None, ciw.dists.Exponential(1)],
    )
    with pytest.raises(
        knotq.InputError, match="Deterministic service at node 1; reneging at node 2"
    ):
        knotq.from_ciw(odd)
