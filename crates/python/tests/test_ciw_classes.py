"""Real Ciw with classes, priorities, changes of class and reneging."""

import ciw
import knotq
import pytest
from ciw.dists import Exponential

NAMES = ["A", "B"]
KEEP = {"urgent": {"urgent": 1.0, "routine": 0.0}, "routine": {"urgent": 0.0, "routine": 1.0}}
CHANGE = {"urgent": {"urgent": 0.4, "routine": 0.6}, "routine": {"urgent": 0.1, "routine": 0.9}}
IMPATIENT = {"urgent": [None, None], "routine": [Exponential(0.6), Exponential(0.3)]}
FEATURES = {
    "first come first served": {"priority_classes": {"urgent": 0, "routine": 0}},
    "priorities": {},
    "changes of class": {"class_change_matrices": [CHANGE, KEEP]},
    "reneging": {"reneging_time_distributions": IMPATIENT},
    "a system capacity": {"system_capacity": 6},
}


def network(**changes):
    parts = {
        "arrival_distributions": {
            "urgent": [Exponential(0.9), None],
            "routine": [Exponential(1.2), Exponential(0.2)],
        },
        "service_distributions": {
            "urgent": [Exponential(2.4), Exponential(1.5)],
            "routine": [Exponential(1.1), ciw.dists.Erlang(4, 2)],
        },
        "routing": {"urgent": [[0.0, 0.8], [0.0, 0.0]], "routine": [[0.0, 0.4], [0.0, 0.0]]},
        "priority_classes": {"urgent": 0, "routine": 1},
        "number_of_servers": [2, 1],
        "queue_capacities": [3, 2],
    }
    return ciw.create_network(**parts | changes)


def records_of(**changes):
    ciw.seed(5)
    run = ciw.Simulation(network(**changes))
    run.simulate_until_max_time(6000)
    return run.get_all_records()


def failed(result):
    return {check["measure"] for check in result.checks if check["consistent"] is False}


@pytest.mark.parametrize("feature", FEATURES)
def test_ciw_agrees_with_the_exact_measures_and_waits(feature):
    model = knotq.from_ciw(network(**FEATURES[feature]), NAMES)
    records = records_of(**FEATURES[feature])
    result = knotq.validate(model, records=records)
    passed = {check["measure"] for check in result.checks if check["consistent"]}
    assert result, repr(result)
    assert {"A.service_order", "urgent.A.service_rate", "routine.B.mean_customers"} <= passed

    tails = ["routine.A.waiting_time_tail@1", "B.waiting_time_tail@0.5"]
    result = knotq.validate(model, records=records, measure=tails)
    assert set(tails) <= {check["measure"] for check in result.checks if check["consistent"]}


@pytest.mark.parametrize(
    ("stated", "simulated", "check"),
    [
        ("priorities", "first come first served", "A.priority_order"),
        ("first come first served", "priorities", "A.service_order"),
        ("priorities", "changes of class", "B.classes"),
        ("changes of class", "priorities", "urgent.routing.A.B.as_routine"),
        ("priorities", "reneging", "A.patience"),
        ("reneging", "priorities", "routine.A.reneging_rate"),
    ],
)
def test_records_of_another_network_fail_by_name(stated, simulated, check):
    model = knotq.from_ciw(network(**FEATURES[stated]), NAMES)
    assert check in failed(knotq.validate(model, records=records_of(**FEATURES[simulated])))


def test_a_customer_is_routed_as_its_new_class():
    model = knotq.from_ciw(network(**FEATURES["changes of class"]), NAMES)
    routing = {each["name"]: each["routing"]["A"] for each in model["classes"]}
    assert routing["urgent"] == {"B": 0.32, "routine.B": 0.24}
    assert routing["routine"] == {"urgent.B": 0.08, "B": 0.36}


def test_pre_emption_and_changes_while_waiting_are_named():
    odd = network(
        priority_classes=({"urgent": 0, "routine": 1}, ["resume", False]),
        class_change_time_distributions={"routine": {"urgent": Exponential(1)}},
    )
    with pytest.raises(knotq.InputError, match="class while waiting; pre-emption at node 1$"):
        knotq.from_ciw(odd)


def test_ciw_declares_a_deadlock_that_reneging_dissolves():
    looped = ciw.create_network(
        arrival_distributions=[Exponential(3)],
        service_distributions=[Exponential(1)],
        number_of_servers=[1],
        queue_capacities=[2],
        routing=[[0.5]],
        reneging_time_distributions=[Exponential(0.1)],
    )
    ciw.seed(1)
    run = ciw.Simulation(looped, deadlock_detector=ciw.deadlock.StateDigraph())
    run.simulate_until_deadlock()
    assert run.times_to_deadlock
    assert not knotq.check(knotq.from_ciw(looped)).can_deadlock


@pytest.mark.parametrize(
    ("classes", "called"),
    [
        ([0, 1], ["Class 0", "Class 1"]),
        (["0", "a.b"], ["0", "a_b"]),
        (["18-64", "65+"], ["18-64", "65plus"]),
    ],
)
def test_a_class_may_have_any_name(classes, called):
    young, old = classes
    queue = ciw.create_network(
        arrival_distributions={young: [Exponential(1)], old: [Exponential(2)]},
        service_distributions={young: [Exponential(1)], old: [Exponential(4)]},
        number_of_servers=[1],
        queue_capacities=[0],
    )
    model = knotq.from_ciw(queue)
    assert [each["name"] for each in model["classes"]] == called
    # In Erlang's loss system, a class holds its load over 1 plus all the load.
    measure = f"{called[1]}.mean_customers"
    assert knotq.solve(model, measure=measure).measures[measure] == pytest.approx(0.5 / 2.5)
    ciw.seed(1)
    run = ciw.Simulation(queue)
    run.simulate_until_max_time(2000)
    assert knotq.validate(model, records=run.get_all_records())
