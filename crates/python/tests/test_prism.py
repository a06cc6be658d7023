"""The PRISM language and UMB files, against Storm."""

import io
import json
import random
import struct
import tarfile
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import knotq
import pytest
import stormpy

MODELS = Path(__file__).parents[3] / "models"
PROPERTIES = [
    "P=? [ F x=2 & y>0 ]",
    "P=? [ y<2 U x=0 ]",
    "P=? [ G x+y<4 ]",
    "P=? [ F P>1/3 [ y>0 U x=1 ] ]",
    'R{"cost"}=? [ F x=0 | y=2 ]',
]
IN_STEPS = ["P=? [ x>0 U<=4 y=2 ]", "P=? [ X x>=y ]", 'R{"cost"}=? [ C<=3 ]']


def random_program(seed):
    """Two modules that share some actions. A loop keeps Storm's rewards in states with no move."""
    draw, is_discrete = random.Random(seed), seed % 2 == 0

    def guard():
        atoms = ["x<2", "x>0", "y!=1", "x=y", "!flag", "x+y>=2", "true", "(flag => y>0)"]
        return draw.choice([" & ", " | "]).join(draw.sample(atoms, 2))

    def updates(own):
        values = [f"min({own}+1,2)", f"max({own}-1,0)", "mod(x+y,3)", "(flag ? 2 : 0)", "1"]
        chances = draw.choice([["1"], ["1/4", "3/4"], ["1/(x+2)", "(x+1)/(x+2)"]])
        weights = chances if is_discrete else [f"{draw.randint(1, 5)}*{it}" for it in chances]
        more = [" & (flag'=!flag)", ""] if own == "x" else [""]
        changes = [f"({own}'={draw.choice(values)}){draw.choice(more)}" for _ in weights]
        return " + ".join(map(" : ".join, zip(weights, changes, strict=True)))

    def commands(own):
        actions = [draw.choice(["", "", "a", "b"]) for _ in range(4)] + ["a"]
        return "\n".join(f"[{action}] {guard()} -> {updates(own)};" for action in actions)

    return f"""{"dtmc" if is_discrete else "ctmc"}
        module one x : [0..2] init 1; flag : bool; {commands("x")} [] true -> 1 : true; endmodule
        module two y : [0..2] init 1; {commands("y")} endmodule
        rewards "cost" {guard()} : x+1/2; [a] {guard()} : y+1; endrewards"""


def storm_model(path):
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    options = stormpy.BuilderOptions()
    options.set_build_all_labels()
    options.set_build_all_reward_models()
    options.set_build_state_valuations()
    return stormpy.build_model(program, options=options)


def storm_value(model, text):
    (query,) = stormpy.parse_properties(text)
    return stormpy.model_checking(model, query).get_value(model.initial_states[0])


@pytest.mark.parametrize("seed", range(60))
def test_random_models_agree_with_storms_exact_mode(tmp_path, seed):
    text = random_program(seed)
    (tmp_path / "m.prism").write_text(text)
    program = stormpy.parse_prism_program(str(tmp_path / "m.prism"), prism_compatibility=True)
    properties = PROPERTIES + (IN_STEPS if text.startswith("dtmc") else [])
    exact, rounded = (knotq.solve(text, property=properties, exact=it) for it in (True, False))
    for name in properties:
        queries = stormpy.parse_properties(name, program)
        model = stormpy.build_model[stormpy.Rational](program, queries)
        theirs = str(stormpy.model_checking(model, queries[0]).get_value(model.initial_states[0]))
        if exact.measures[name] == float("inf"):
            # Storm's fractions have a large number in place of infinity.
            assert theirs in ("inf", "100000000000"), name
        else:
            assert exact.measures[name] == Fraction(theirs), name
        assert rounded.measures[name] == pytest.approx(float(exact.measures[name]), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "target", "reward"),
    [("raid6", "lost", "rebuilds"), ("stop-and-wait", "deadlock", "transmissions")],
)
def test_umb_goes_to_storm_and_back(tmp_path, name, target, reward):
    text = (MODELS / f"{name}.prism").read_text().replace("mttf = 1e6", "mttf = 100")
    (tmp_path / "m.prism").write_text(text)
    query = f'R{{"{reward}"}}=? [ F "{target}" ]'
    expected = knotq.solve(text, property=query, exact=True).measures[query]
    knotq.export(text, tmp_path / "ours.umb")
    ours = stormpy.build_model_from_umb(tmp_path / "ours.umb")
    assert storm_value(ours, query) == pytest.approx(float(expected), rel=1e-5)

    measure = f"reward_to_absorption.{reward}"
    stormpy.io.export_to_umb(storm_model(tmp_path / "m.prism"), tmp_path / "theirs.umb")
    found = knotq.solve(tmp_path / "theirs.umb", target=target, measure=measure, by_state=True)
    assert found.measures[measure] == pytest.approx(float(expected), rel=1e-12)
    assert "=0" in found.by_state["state"][0]


def unpacked(path):
    with tarfile.open(path) as archive:
        return {part.name: archive.extractfile(part).read() for part in archive}


def packed(parts, path):
    with tarfile.open(path, "w:xz", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in parts.items():
            header = tarfile.TarInfo(name)
            header.size = len(content)
            archive.addfile(header, io.BytesIO(content))
    return path


def test_a_umb_file_may_leave_out_an_array_of_zeros(tmp_path):
    text = """ctmc module m x : bool; [go] !x -> 2 : (x'=true); endmodule
        label "never" = false; rewards "fee" [go] true : 3; endrewards"""
    knotq.export(text, tmp_path / "whole.umb")
    parts = unpacked(tmp_path / "whole.umb")
    rest = {name: content for name, content in parts.items() if any(content)}
    assert len(rest) == len(parts) - 2
    measures = ["reward_to_absorption.fee", "probability.never"]
    found = knotq.solve(packed(rest, tmp_path / "sparse.umb"), measure=measures)
    assert list(found.measures.values()) == [3, 0]
    for missing in ["index.json", "branch-to-probability.bin", "state-is-initial.bin"]:
        rest = {name: content for name, content in parts.items() if name != missing}
        with pytest.raises(knotq.InputError, match="damaged"):
            knotq.solve(packed(rest, tmp_path / "cut.umb"))


@pytest.mark.parametrize("extension", ["drn", "umb"])
def test_storm_finds_rewards_of_moves_apart_from_those_of_states(tmp_path, extension):
    text = """dtmc module m x : [0..2];
        [fail] x=0 -> 0.5 : (x'=1) + 0.5 : true; [retire] x=0 -> (x'=2); endmodule
        label "over" = x>0; rewards "cost" x=0 : 8; [fail] true : 100; endrewards"""
    path = tmp_path / f"m.{extension}"
    knotq.export(text, path)
    read = stormpy.build_model_from_drn if extension == "drn" else stormpy.build_model_from_umb
    theirs = read(str(path))
    # It stays with a chance of 1/4, and each step there earns 8, and 50 by its moves.
    assert storm_value(theirs, "R=? [ I=1 ]") == pytest.approx(2)
    assert storm_value(theirs, 'R=? [ F "over" ]') == pytest.approx(58 * 4 / 3, rel=1e-5)


def test_the_branches_of_a_rate_must_sum_to_one(tmp_path):
    knotq.export("ctmc module m x : bool; [] !x -> 2 : (x'=true); endmodule", tmp_path / "m.umb")
    parts = unpacked(tmp_path / "m.umb")
    chances = parts["branch-to-probability.bin"]
    parts["branch-to-probability.bin"] = struct.pack("<d", 0.3) + chances[8:]
    with pytest.raises(knotq.InputError, match=r"sum to 0\.3"):
        knotq.solve(packed(parts, tmp_path / "bad.umb"))


def test_fractions_packed_by_xz_mean_the_same_to_storm(tmp_path):
    """stormpy cannot write fractions, so they are put into a file here."""
    coin = "dtmc module m x : bool; [] !x -> 1/3 : true + 2/3 : (x'=true); endmodule"
    knotq.export(coin, tmp_path / "doubles.umb")
    parts = unpacked(tmp_path / "doubles.umb")
    index = json.loads(parts["index.json"])
    index["transition-system"]["branch-probability-type"] = {"type": "rational", "size": 128}
    parts["index.json"] = json.dumps(index).encode()
    parts["branch-to-probability.bin"] = struct.pack("<6Q", 6, 7, 1, 7, 1, 1)
    path = packed(parts, tmp_path / "fractions.umb")
    assert knotq.solve(path, exact=True).measures["mean_time_to_absorption"] == 7
    theirs = storm_value(stormpy.build_model_from_umb(path), 'T=? [F "deadlock"]')
    assert float(theirs) == pytest.approx(7, rel=1e-5)


def test_storm_opens_a_network_as_umb(tmp_path):
    network = knotq.example("multi-server")
    knotq.export(network, tmp_path / "m.umb")
    theirs = storm_value(stormpy.build_model_from_umb(tmp_path / "m.umb"), 'T=? [F "deadlock"]')
    assert theirs == pytest.approx(knotq.solve(network).measures["mean_time_to_deadlock"], rel=1e-5)


def test_truth_values_survive_an_executor():
    arguments = (MODELS / "raid6.prism", {"repair": [0.001, 0.1]})
    here = knotq.sweep(*arguments, properties=MODELS / "raid6.props")
    assert [row["measures"]["six_nines"] for row in here.rows] == [False, True]
    with ThreadPoolExecutor(2) as workers:
        there = knotq.sweep(*arguments, properties=MODELS / "raid6.props", executor=workers)
    assert there.render("json") == here.render("json")


def test_check_raises_for_an_open_constant():
    with pytest.raises(knotq.InputError, match='set={"n": '):
        knotq.check("dtmc const int n; module m x : [0..n]; endmodule")
