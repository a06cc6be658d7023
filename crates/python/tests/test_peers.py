"""Other tools read what knotq writes, and the manual's Python runs."""

import re
import shutil
from pathlib import Path

import knotq
import numpy
import pytest
import scipy.io
import stormpy

ROOT = Path(__file__).parents[3]
MODEL = knotq.example("multi-server")
MEAN = 12.006553459746373


@pytest.mark.parametrize("extension", ["drn", "tra"])
def test_storm_loads_the_export_and_agrees(tmp_path, extension):
    is_drn = extension == "drn"
    written = knotq.export(MODEL, tmp_path / f"m.{extension}", dialect=None if is_drn else "storm")
    files = [str(file) for file in written]
    chain = (
        stormpy.build_model_from_drn(*files)
        if is_drn
        else stormpy.build_model_from_explicit(*files[:2])
    )
    result = stormpy.model_checking(chain, stormpy.parse_properties('T=? [F "deadlock"]')[0])
    assert result.get_value(chain.initial_states[0]) == pytest.approx(MEAN, rel=1e-5)


def test_scipy_reads_the_generator_and_the_fundamental_matrix(tmp_path):
    knotq.export(MODEL, tmp_path / "q.mtx")
    knotq.export(MODEL, tmp_path / "n.mtx", matrix="fundamental")
    generator, times = (scipy.io.mmread(tmp_path / name).toarray() for name in ("q.mtx", "n.mtx"))
    transient = generator.diagonal() < 0
    assert numpy.allclose(times, numpy.linalg.inv(-generator[transient][:, transient]), rtol=1e-9)


@pytest.mark.parametrize("page", ["validating.md", "python.md"])
def test_the_manuals_python_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S)
    assert len(blocks) > 1
    exec("\n".join(blocks), {})


def test_storm_opens_a_reward_of_nothing_and_awkward_names(tmp_path):
    source = tmp_path / "source.drn"
    source.write_text(
        "@type: DTMC\n@reward_models\nfree-time \n@nr_states\n2\n@model\n"
        'state 0 [0] init "x < 1"\naction 0\n1 : 1\nstate 1 [0] "x > 1"\naction 0\n1 : 1\n'
    )
    moves, labels, _, rewards, _ = knotq.export(source, tmp_path / "m.tra", dialect="storm")
    chain = stormpy.build_model_from_explicit(moves, labels, state_rewards=rewards)
    query = stormpy.parse_properties('R=? [F "x___1_2"]')[0]
    assert stormpy.model_checking(chain, query).get_value(0) == 0
    chain = stormpy.build_model_from_drn(str(knotq.export(source, tmp_path / "m.drn")[0]))
    assert chain.labeling.get_labels() == {"init", "x < 1", "x > 1"}
    assert list(chain.reward_models) == ["free_time"]
