"""Chains and options as people have them in Python, and the errors for what cannot be taken."""

import warnings
from contextlib import nullcontext
from decimal import Decimal
from fractions import Fraction

import ciw
import knotq
import numpy
import pandas
import pytest
import scipy.sparse
from distributed import Client

NAMES = ["dry", "wet"]
WEATHER = pandas.DataFrame([[0.9, 0.1], [0.5, 0.5]], index=NAMES, columns=NAMES)
MOVES = WEATHER.stack().rename_axis(["from", "to"]).reset_index(name="probability")
LOG = pandas.DataFrame({"id": [1, 1, 1], "time": [0, 1, 2], "state": [1, 2, 1]})
TWO_NODE = knotq.example("two-node")

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "chain",
    [
        WEATHER.astype("Float64"),
        WEATHER.astype("float32"),
        WEATHER.astype(pandas.SparseDtype(float)),
        WEATHER.map(lambda value: Fraction(str(value))),
        WEATHER.reset_index(),
        WEATHER.reset_index(drop=True),
        WEATHER.set_axis([0, 1], axis="columns"),
        MOVES,
        MOVES.rename(columns={"from": "Source", "to": "Target", "probability": "rate"}),
        MOVES.rename(columns={"probability": "Rate (1/h)"}),
        MOVES.set_axis(["source_node", "target_node", "share"], axis="columns"),
        MOVES.set_axis(["state", "nextState", "p"], axis="columns").iloc[:, ::-1],
        WEATHER.reset_index().iloc[::-1],
        WEATHER.reset_index().reset_index(names="Unnamed: 0"),
        MOVES.convert_dtypes(),
        MOVES.set_index(["from", "to"]),
        MOVES.pivot_table(index="from", columns="to"),
        WEATHER.stack(),
    ],
)
def test_every_shape_of_frame_is_the_same_chain(chain):
    assert knotq.solve(chain, exact=True).measures["probability.wet"] == Fraction(1, 6)


def test_fractions_stay_exact():
    rows = [[Fraction(2, 3), Fraction(1, 3)], [Decimal("0.5"), "1/2"]]
    for matrix in (rows, numpy.array(rows, dtype=object)):
        assert knotq.solve(matrix, exact=True).measures["probability.1"] == Fraction(2, 5)


def test_the_states_of_a_multiindex_are_its_tuples():
    states = pandas.MultiIndex.from_product([["a"], numpy.arange(2)])
    frame = pandas.DataFrame(WEATHER.to_numpy(), index=states, columns=states).iloc[:, ::-1]
    assert knotq.solve(frame, exact=True).measures["probability.('a', 1)"] == Fraction(1, 6)
    passage = knotq.solve(frame, start=states[1], target=states[0], exact=True)
    assert passage.measures["mean_time_to_absorption"] == 2


def test_a_state_may_lack_its_row_or_its_column():
    shop = pandas.DataFrame(
        [[1, 0, 0], [0.1, 0.7, 0.2], [0, 0.5, 0.5], [0.2, 0.2, 0.6]],
        index=["checkout", "dairy", "entrance", "fruit"],
        columns=["checkout", "dairy", "fruit"],
    )
    with pytest.warns(UserWarning, match="no column for `entrance`"):
        found = knotq.solve(shop.reset_index(), start="entrance", exact=True)
    assert found.measures["mean_time_to_absorption"] == Fraction(63, 8)
    with pytest.warns(UserWarning, match="no row for `checkout`"):
        found = knotq.solve(shop.loc[["dairy", "fruit"]], exact=True)
    assert found.measures["mean_time_to_absorption"] == Fraction(15, 2)


@pytest.mark.parametrize("kind", ["float32", "float64"])
def test_rows_that_were_calculated_in_floats_are_taken(kind):
    weights = numpy.random.default_rng(1).random((40, 40)).astype(kind)
    weights += weights.T
    chain = weights / weights.sum(axis=1, keepdims=True)
    # A walk on symmetric weights stays at a state in proportion to its row.
    share = float(weights[0].sum() / weights.sum())
    with pytest.warns(match="rescaled") if kind == "float32" else nullcontext():
        solution = knotq.solve(chain)
    assert solution.measures["probability.0"] == pytest.approx(share, rel=1e-5)


def test_what_is_assumed_of_a_frame_is_said():
    moves = pandas.DataFrame({"from": [1, 2], "to": [2.0, 1.0], "rate": [3, 1], "note": "x"})
    with pytest.warns(UserWarning, match="`note` is not used"):
        assert knotq.solve(moves).measures["probability.2"] == pytest.approx(0.75)
    rates = moves.pivot(index="from", columns="to", values="rate").astype("Float64")
    with pytest.warns(UserWarning, match="empty cells, 2 in all"):
        measures = knotq.solve(rates, time="continuous").measures
    assert measures["probability.2"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: knotq.solve([[1], [0.5, 0.5]]), "row 0 has 1 entries"),
        (lambda: knotq.solve([[None, 1], [1, 0]]), r"None at \(0, 0\)"),
        (lambda: knotq.solve([["x", 1], [1, 0]]), r"`x` at \(0, 0\)"),
        (lambda: knotq.solve(numpy.array([[0.9, 0.094], [0, 1]])), "state is missing"),
        (lambda: knotq.solve([[-1.000000005, 1], [1, -1]]), "rounding cannot explain"),
        (lambda: knotq.solve(LOG, normalize=True), "log of states"),
        (lambda: knotq.solve(None), "not NoneType"),
        (lambda: knotq.solve(scipy.sparse.csr_array([[1j]])), "complex"),
        (lambda: knotq.solve(WEATHER.set_axis(["a", "b"])), "`a` is in only one"),
        (lambda: knotq.solve(WEATHER.iloc[[0, 0], [0, 0]]), "two states are named `dry`"),
        (lambda: knotq.solve(MOVES[["from", "to"]]), "needs a column"),
        (lambda: knotq.solve(MOVES.assign(rate=1)), "could both be meant"),
        (lambda: knotq.solve(MOVES.assign(to=None)), "`to` is empty in row 0"),
        (lambda: knotq.solve(MOVES, time="continuous"), "states discrete time"),
        (lambda: knotq.solve(TWO_NODE, set="A.servers=2"), "set must be a dict"),
        (lambda: knotq.solve(TWO_NODE | {"description": object()}), "is not a number"),
        (lambda: knotq.sweep(TWO_NODE, ["A.servers"]), "vary must be a dict"),
        (lambda: knotq.optimize(TWO_NODE, {"A.servers": "1:3"}), "is a pair"),
        (lambda: knotq.validate(TWO_NODE, estimates={"throughput": 1}), "is a pair"),
        (lambda: knotq.validate(TWO_NODE, times=5), "not int"),
        (lambda: knotq.simulate(TWO_NODE, executor=4), "executor must be"),
        (lambda: knotq.from_ciw({}), "not dict"),
    ],
)
def test_what_cannot_be_taken_is_an_input_error(call, words):
    with pytest.raises(knotq.InputError, match=words):
        call()


def test_a_ciw_network_needs_no_routing_and_takes_an_array_of_names():
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1)] * 2,
        service_distributions=[ciw.dists.Exponential(1)] * 2,
        number_of_servers=[1, 1],
        queue_capacities=[0, 0],
    )
    model = knotq.from_ciw(network, numpy.array(["A", "B"]))
    assert model["routing"] == {"A": {}, "B": {}}
    assert knotq.solve(model, exact=True).measures["B.mean_customers"] == Fraction(1, 2)


def test_a_dask_client_is_an_executor():
    grid = {"A.servers": "1:3"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
        with Client(n_workers=1, processes=False, **loopback) as client:
            assert knotq.sweep(TWO_NODE, grid, executor=client) == knotq.sweep(TWO_NODE, grid)


def test_frames_are_made_with_no_warning_from_pandas():
    frames = [
        knotq.solve(WEATHER, by_state=numpy.True_).to_pandas(),
        knotq.sweep(TWO_NODE, {"A.service_rate": [Fraction(1, 3), -1]}).to_pandas(),
        knotq.sensitivity(TWO_NODE, "A.service_rate", [-10, 10]).to_pandas(),
        knotq.simulate(TWO_NODE, replications=5).to_pandas(),
        knotq.validate(TWO_NODE, replications=100).to_pandas(),
        knotq.records(TWO_NODE, horizon=1),
    ]
    assert all(len(frame) > 1 for frame in frames)
    assert (frames[-1].dtypes[["arrival_date", "waiting_time", "time_blocked"]] == "float64").all()
