"""Runs the examples in the README, the docs and the docstrings.

A page's blocks run in order, in one folder. `python` blocks must run, and `pycon` blocks must also
print what they show. `console` blocks are qsudoku commands, checked against any output that they
show. A block is saved under any name after its kind. `bash` blocks need a shell, and are not run.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest
import typer

import qsudoku as qs
from qsudoku.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(qs.__path__, "qsudoku.")]
WITH_EXAMPLES = [
    name for name in MODULES if ">>>" in Path(importlib.util.find_spec(name).origin).read_text()
]


def run_examples(test):
    lines = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert runner.run(test, out=lines.append, clear_globs=False).failed == 0, "".join(lines)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, command):
    names, text = {}, page.read_text()
    for kind, name, block in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.M | re.S):
        assert kind in ("python", "pycon", "console", "csv", "bash", "text")
        if name:
            Path(name).write_text(block)
        if kind == "python":
            exec(block, names)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            run_examples(test)
            names = test.globs
        elif kind == "console":
            for line, shown in re.findall(r"^\$ qsudoku (.*)\n((?:[^$].*\n|\n)*)", block, re.M):
                done = command("", *shlex.split(line, comments=True))
                assert done.code == (2 if shown.startswith("error") else 0), done.err
                assert shown in done.err + done.out
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstrings(module):
    for test in doctest.DocTestFinder().find(importlib.import_module(module)):
        run_examples(test)


def test_each_task_has_a_line_that_runs():
    readme, choosing = (
        re.findall(r"^\|.*\| `(qs\..*)` \|$", (ROOT / page).read_text(), re.M)
        for page in ("README.md", "docs/choosing.md")
    )
    assert (len(readme), readme) == (7, choosing)
    for line in readme:
        exec(line, {"qs": qs, "f": qs.integrand("borehole")})


def test_the_reference_has_every_command_and_flag():
    reference = (ROOT / "docs" / "reference.md").read_text()
    for name, subcommand in typer.main.get_command(app).commands.items():
        assert f"qsudoku {name}" in reference
        for flag in (option for parameter in subcommand.params for option in parameter.opts):
            assert not flag.startswith("-") or re.search(rf"{flag}(?![\w-])", reference), flag
