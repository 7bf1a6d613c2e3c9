"""The note that kernels are compiling."""

import contextlib
import io
import os
import subprocess
import sys
import threading

import pytest

from qsudoku.base import first_use
from qsudoku_kernels.toolkit import cache, events


def on_a_terminal(*line):
    """What a new process writes to standard error, with this folder's cache."""
    ours, theirs = os.openpty()
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    done = subprocess.run(line, stdout=subprocess.PIPE, stderr=theirs, env=environment, check=True)
    os.close(theirs)
    assert b"compiling" not in done.stdout
    with open(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
        return terminal.read(4096).decode()
    return ""


def test_it_is_said_once_and_only_while_the_cache_is_cold():
    line = sys.executable, "-c", "import qsudoku as qs; qs.mols(9)[0][4, 4]"
    assert on_a_terminal(*line).count("This happens once") == 1
    assert on_a_terminal(*line) == ""


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def said(monkeypatch):
    """What reaches a stream when some other thread starts to compile."""
    monkeypatch.setattr(first_use, "_UNSAID", threading.Lock())
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)

    def compile_in_a_thread(stream):
        with contextlib.redirect_stderr(stream):
            for listener in events.BEFORE_COMPILING:
                (thread := threading.Thread(target=listener)).start()
                thread.join()
        return stream.getvalue()

    return compile_in_a_thread


def test_never_into_a_pipe(said):
    assert said(io.StringIO()) == ""


def test_in_a_notebook(said, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    assert "compiling" in said(io.StringIO())


def test_never_under_quiet(said, command):
    with pytest.MonkeyPatch.context() as patch:  # so that only the flag can use the note up
        patch.setattr(events, "BEFORE_COMPILING", [])
        assert command("design --factors 2 --runs 16 -q -o d.npy").code == 0
    assert said(Terminal()) == ""


def test_it_promises_nothing_where_nothing_can_be_kept(said, monkeypatch):
    monkeypatch.setattr(cache, "home", lambda: None)
    note = said(Terminal())
    assert "NUMBA_CACHE_DIR" in note
    assert "once" not in note
