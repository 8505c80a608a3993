"""Every folder here was written by the release that it is named for, and must never be edited."""

import dataclasses
import inspect
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import graphsim_gpu as gs
from graphsim_gpu.measures.table import MEASURES

from . import samples

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/signatures.json"))


def stored(release, part):
    return json.loads((release / f"{part}.json").read_text())


def each(part):
    """Runs a test on every entry of this part, in every release that has it."""
    cases = [
        pytest.param(release, name, entry, id=f"{release.name}-{name}")
        for release in RELEASES
        if (release / f"{part}.json").exists()
        for name, entry in stored(release, part).items()
    ]
    assert cases
    return pytest.mark.parametrize(("release", "name", "then"), cases)


def test_every_name_is_still_exported():
    assert RELEASES
    for release in RELEASES:
        assert set(stored(release, "names")) <= set(gs.__all__)


@each("signatures")
def test_calls_keep_their_parameters(release, name, then):
    now = samples.signatures()[name]
    positional = [parameter for parameter in then if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert [parameter for parameter in then if parameter not in now] == []
    added = [parameter for parameter in now if parameter not in then]
    assert all("_empty" not in default or kind == "VAR_KEYWORD" for _, kind, default in added)


@each("flags")
def test_commands_keep_their_flags(release, name, then):
    now = samples.flags()[name]
    for flag, (default, is_flag, count) in then.items():
        # An argument that took one value may have learnt to take several.
        assert now.get(flag) in ([default, is_flag, count], [default, is_flag, -1]), flag
    arguments = [[flag for flag in flags if not flag.startswith("-")] for flags in (now, then)]
    assert arguments[0] == arguments[1]


@each("pickles")
def test_pickles_open_whole(release, name, then):
    opened = pickle.loads((release / f"{name}.pickle").read_bytes())
    for value in (opened, pickle.loads(pickle.dumps(opened))):
        now = samples.contents(value)
        assert {field: now[field] for field in then} == then
        assert repr(value).startswith(type(value).__name__)


@each("saved")
def test_saved_graphs_open_whole(release, name, then):
    read = gs.read_graphs if "graphs" in then else gs.read_graph
    assert samples.contents(read(release / f"{name}.arrow")) == then


def resume(release, name, folder):
    """The matrix from a copy of the stored log, and how many tiles had to be computed for it."""
    shutil.copy(release / f"{name}.npy.partial", folder)
    with samples.TileCounter() as counter:
        out = folder / f"{name}.npy"
        matrix = gs.pairwise(samples.rings(), out=out, executor=counter, **samples.JOBS[name])
    return matrix, counter.count


@each("matrices")
def test_logs_resume(release, name, then, tmp_path):
    matrix, n_tiles = resume(release, name, tmp_path)
    assert n_tiles == then["missing_tiles"] > 0
    np.testing.assert_allclose(matrix, then["values"], rtol=1e-6, atol=1e-12)


@each("matrices")
def test_logs_resume_after_a_measure_gains_an_option(release, name, then, tmp_path, monkeypatch):
    measure = MEASURES[samples.JOBS[name].get("measure", "deltacon")]

    def options(**given):
        del given["later"]
        return measure.options(**given)

    later = inspect.Parameter("later", inspect.Parameter.KEYWORD_ONLY, default=False)
    known = inspect.signature(measure.options).parameters.values()
    options.__signature__ = inspect.Signature([*known, later])
    monkeypatch.setitem(MEASURES, measure.name, dataclasses.replace(measure, options=options))
    assert resume(release, name, tmp_path)[1] == then["missing_tiles"]

    monkeypatch.setitem(samples.JOBS, name, samples.JOBS[name] | {"later": True})
    with pytest.raises(gs.InputError, match="other graphs or options"):
        resume(release, name, tmp_path)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("memory", [15_000, 14_000])
def test_a_log_of_each_version_keeps_what_is_unproven(version, memory, tmp_path):
    log = Path(__file__).with_name(f"unproven-{version}.npy.partial")
    assert f'"version": {version}'.encode() in log.read_bytes()
    shutil.copy(log, tmp_path / "d.npy.partial")
    graphs = samples.hard_graphs()
    options = samples.HARD_JOB | {"return_exact": True, "memory": memory}
    with samples.TileCounter() as counter:
        matrix, is_exact = gs.pairwise(graphs, out=tmp_path / "d.npy", executor=counter, **options)
    expected, expected_exact = gs.pairwise(graphs, **options)
    assert counter.count == 15 - 9
    assert np.array_equal(matrix, expected) and np.array_equal(is_exact, expected_exact)
    assert is_exact[0, 1] and not is_exact[0, 2:].all()
