"""The examples in the README, the docs and the docstrings run, and the reference is complete."""

import doctest
import inspect
import re
import shlex
import shutil

import pytest

import graphsim_gpu as gs

from .processes import ROOT, python

TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, beside_the_examples):
    for code in blocks(page, "python"):
        if "__main__" in code:  # It starts processes.
            python(code)
        else:
            exec(compile(code, page, "exec"), {})


def commands():
    """Those with $DATA need the public data sets, and the demo has its own test."""
    lines = (line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines())
    return [line for line in lines if re.match(r"graphsim (?!demo)", line) and "$DATA" not in line]


@pytest.mark.parametrize("command", commands())
def test_command_examples(command, graphsim, beside_the_examples):
    status, _, err = graphsim(*shlex.split(command, comments=True)[1:])
    assert (status, "warning" in err) == (0, False), err


def test_the_tutorials_python_output_is_real(beside_the_examples):
    text = "\n".join(blocks(TUTORIAL, "pycon"))
    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestParser().get_doctest(text, {}, "tutorial", None, 0))
    assert (runner.tries > 10, runner.failures) == (True, 0)


def test_the_tutorials_command_output_is_real(graphsim, beside_the_examples):
    sessions = "".join(blocks(TUTORIAL, "console")).split("$ graphsim ")[1:]
    assert len(sessions) > 3
    for session in sessions:
        command, _, shown = session.partition("\n")
        _, out, err = graphsim(*command.split())
        assert err + out == shown


def test_docstring_examples(beside_the_examples):
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    for name in gs.__all__:
        for test in finder.find(getattr(gs, name), name):
            runner.run(test)
    assert runner.tries > 20
    assert runner.failures == 0


def test_the_reference_names_every_call_and_option():
    text = (ROOT / "docs" / "reference.md").read_text()
    for name in gs.__all__:
        assert f"gs.{name}" in text
        member = gs.GraphIndex.search if name == "GraphIndex" else getattr(gs, name)
        for option in inspect.signature(member).parameters if inspect.isfunction(member) else ():
            assert option == "self" or re.search(rf"\b{option}\b", text), (name, option)


def test_every_public_name_has_an_api_page():
    pages = "".join(page.read_text() for page in (ROOT / "docs" / "api").glob("*.rst"))
    assert sorted(re.findall(r"auto\w+:: (\w+)\b(?!\.)", pages)) == sorted(gs.__all__)


def test_links_between_pages_hold():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
