"""The next runs of a sequence."""

from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.designs.points import Points
from qsudoku.designs.selection import Selection
from qsudoku.methods.choosing import MAX_SLICES, check_runs
from qsudoku.methods.method import Request
from qsudoku.methods.sobol import is_power_of_two


def can_continue(selection: Selection) -> bool:
    """Whether these are runs of a sequence: not centred, optimised or repeated."""
    source = selection.source
    is_sequence = isinstance(source, Points) and source.method.is_sequence and source.jitter
    return is_sequence and (selection.replicates or 1) == 1


def _slice_runs(selection: Selection, runs: int) -> int:
    """The size of the new slices. Each combination of qualitative inputs gets as many.

    Only independent points may be dealt out in turn: Sobol's would tie each to a part of the cube.
    """
    size, combinations = selection.slice_runs, selection.source.labels.count
    whole_round = size * combinations
    if combinations == 1 or runs % whole_round == selection.stop % whole_round == 0:
        return size
    if not selection.source.guarantees:
        return 1
    if is_power_of_two(runs) and runs >= combinations and selection.stop % runs == 0:
        return runs // combinations
    remedy = f"Ask for {selection.stop & -selection.stop:,} runs"
    if selection.stop % combinations:
        remedy = "Extend the whole design"
    raise RequestError(
        f"the next {counted(runs, 'run')} of this sequence do not give each of the "
        f"{combinations:,} combinations an even block. {remedy}"
    )


def following(selection: Selection, runs: int) -> Selection:
    """The `runs` after a selection that `can_continue`, as rows of a design that holds both."""
    source = selection.source
    assert isinstance(source, Points)
    stop = check_runs("the number of runs with the new ones", selection.stop + runs)
    kind, factors, least = type(source.method), source.method.factors, max(source.runs, stop)
    size = _slice_runs(selection, runs) if source.slices > 1 else 1
    total = next(iter(kind.candidates(Request(factors), -(-least // size), 1))).runs * size
    slices = total // size if source.slices > 1 else 1
    if slices > MAX_SLICES:
        raise RequestError(f"that takes {slices:,} slices, which is too many. Ask for fewer runs")
    method = kind(Request(factors, slices, runs=check_runs("the runs in whole slices", total)))
    larger = Points(method, source.factors, source.labels, source.seed, True, source.dtype)
    return Selection(larger.shifted(source.replicate), selection.stop, stop)
