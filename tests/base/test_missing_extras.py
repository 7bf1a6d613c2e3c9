"""A missing optional dependency is named, with how to install it."""

import sys

import pytest

import qsudoku as qs

DESIGN = qs.design(3, slices=4, runs=144, seed=1)


@pytest.mark.parametrize(
    ("module", "use", "extra"),
    [("matplotlib.pyplot", qs.plot, "plot"), ("dask.array", qs.Design.to_dask, "dask")],
)
def test_a_missing_extra_is_named(monkeypatch, module, use, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        use(DESIGN)
