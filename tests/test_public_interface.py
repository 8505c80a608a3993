"""Every public name has real types and a whole docstring."""

import dataclasses
import inspect
import re
import typing

import pytest

import graphsim_gpu as gs

CALLS = {name: value for name in gs.__all__ if inspect.isfunction(value := getattr(gs, name))}
CALLS |= {
    "Graph.from_edges": gs.Graph.from_edges,
    "Graph.to_scipy": gs.Graph.to_scipy,
    "Graph.to_networkx": gs.Graph.to_networkx,
    "GraphIndex.search": gs.GraphIndex.search,
    "GraphIndex.nearest": gs.GraphIndex.nearest,
}
RESULTS = [value for name in gs.__all__ if dataclasses.is_dataclass(value := getattr(gs, name))]
ERRORS = [getattr(gs, name) for name in gs.__all__ if name.endswith("Error")]


def parameters(call):
    return [p for p in inspect.signature(call).parameters.values() if p.name != "self"]


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_docstrings_are_whole(call):
    text = inspect.getdoc(call)
    for parameter in parameters(call):
        assert re.search(rf"^    \**{parameter.name}: \S", text, re.M), parameter.name
    assert "\nReturns:\n" in text
    assert "\nExamples:\n" in text
    if "backend" in inspect.signature(call).parameters:
        assert "\nReferences:\n" in text


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_no_parameter_is_untyped(call):
    for parameter in parameters(call):
        kinds = (parameter.annotation, *typing.get_args(parameter.annotation))
        assert typing.Any not in kinds and parameter.empty not in kinds, parameter.name


@pytest.mark.parametrize("result", RESULTS)
def test_results_explain_their_fields(result):
    text = "\n".join(inspect.getdoc(base) for base in result.__mro__)
    for field in dataclasses.fields(result):
        assert f"\n    {field.name}: " in text


def test_results_and_errors_are_exported():
    assert len(RESULTS) >= 7
    assert set(ERRORS) > set(gs.GraphsimError.__subclasses__())
    for error in set(ERRORS) - {gs.GraphsimError}:
        assert issubclass(error, gs.GraphsimError)
        assert issubclass(error, ValueError | OSError | MemoryError | RuntimeError)
