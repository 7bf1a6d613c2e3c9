"""`qsudoku study` with a tolerance, and the hint of it."""

import re
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import qsudoku as qs
from conftest import COMMAND


def test_it_gives_what_the_function_does(command):
    done = command("study ishigami --rtol 1e-4 --seed 1 -o e.parquet")
    found = qs.estimate(qs.integrand("ishigami"), 3, rtol=1e-4, seed=1)
    assert (done.code, done.out.startswith(str(found))) == (0, True)
    assert pq.read_table("e.parquet")["mean"].to_pylist() == [found.mean]
    assert command("plot e.parquet -o e.png").code == 0


def test_a_spent_budget_is_marked_and_fails(command):
    done = command("study ishigami --atol 1e-12 --max-evaluations 1e4 -o e.parquet")
    assert (done.code, "NOT CONVERGED" in done.out) == (1, True)
    assert pq.read_table("e.parquet")["converged"].to_pylist() == [False]


def test_ctrl_c_gives_the_estimate_so_far():
    Path("model.py").write_text(
        "import signal\n"
        "def f(x):\n"
        "    if len(x) > 1000:\n"
        "        signal.raise_signal(signal.SIGINT)\n"
        "    return x.prod(axis=1)\n"
    )
    line = "study model.py:f --factors 2 --rtol 1e-12 --seed 1 -o e.parquet"
    done = subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True)
    assert done.returncode == 130
    assert re.fullmatch(r"Estimate: NOT CONVERGED.*0\.2[45].*was interrupted.*", done.stdout, re.S)
    assert "Traceback" not in done.stderr
    assert pq.read_table("e.parquet")["converged"].to_pylist() == [False]


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("ishigami --rtol 0", "positive"),
        ("ishigami --atol x", "needs a number"),
        ("ishigami --max-evaluations 1e6", "Add --rtol"),
        ("ishigami --rtol 1e-3 --max-evaluations 10", "at least 552"),
        ("ishigami --rtol 1e-3 --runs 49 --no-jitter", "Leave out --runs, --no-jitter"),
        ("ishigami --rtol 1e-3 --replicates 5 --compare", "Leave out --compare, --replicates"),
        ("--rtol 1e-3", "Name one"),
    ],
)
def test_bad_requests(command, flags, remedy):
    done = command(f"study {flags}")
    assert (done.code, remedy in done.err) == (2, True)


def test_the_hint_is_true_and_only_given_where_it_is(command):
    (line,) = command("study borehole --seed 1").err.splitlines()
    flag, evaluations = re.search(r"(--rtol \S+).* in ([\d,]+) evaluations", line).groups()
    assert f"in {evaluations} evaluations" in command(f"study borehole --seed 1 {flag}").out
    Path("jump.py").write_text("def f(x): return x.sum(axis=1) < 1")
    for flags in ("jump.py:f --factors 2", "borehole --method latin", "borehole -q"):
        assert command(f"study {flags} --seed 1").err == ""


def test_a_hint_reaches_beyond_its_trial(command):
    Path("tail.py").write_text("def f(x): return x[:, 2] / x[:, 3] * (x[:, 0] / x[:, 1]) ** 3")
    Path("tail.csv").write_text(
        "name,type,low,high,values\nlength,range,2,3,\ndepth,range,0.15,0.25,\n"
        "load,gumbel_r,,,loc=2000|scale=300\nstiffness,choice,,,9|11|13\n"
    )
    study = "study tail.py:f --factors tail.csv --seed 2"
    flag, about = re.search(r"(--rtol \S+).* in about ([\d,]+)", command(study).err).groups()
    used = re.search(r"in ([\d,]+) evaluations", command(f"{study} {flag}").out)[1]
    assert int(used.replace(",", "")) <= 2 * int(about.replace(",", "")) < 100_000


def test_a_file_without_its_function_is_told_to_name_it(command):
    done = command("study beam.py --factors beam.csv")
    assert (done.code, "beam.py:f" in done.err) == (2, True)
