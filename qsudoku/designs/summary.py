"""A selection in plain words."""

from qsudoku.base.words import counted, listed
from qsudoku.designs.arrays import LevelSource
from qsudoku.designs.selection import Selection
from qsudoku.methods.guarantees import described


def summary(selection: Selection) -> str:
    """What was chosen, and what it guarantees."""
    source = selection.source
    title, noun = (
        (source.title, "column") if isinstance(source, LevelSource) else ("Design", "factor")
    )
    width = counted(len(source.names), noun)
    size = f"{counted(source.runs, 'run')} × {width}"
    if source.slices > 1:
        size += f", in {source.slices:,} slices of {selection.slice_runs:,}"
    lines = [
        f"{title}: {size}",
        *source.describe(),
    ]
    if selection.runs < source.runs:
        chosen = f"runs {selection.start:,} to {selection.stop - 1:,}"
        if selection.is_aligned:
            first, last = selection.slices[0], selection.slices[-1]
            which = f"slice {first:,}" if first == last else f"slices {first:,} to {last:,}"
            chosen = f"{which} ({chosen})"
        lines.append(f"Selected: {chosen}")
    if selection.replicates is not None:
        lines.append(f"Replicates: {selection.replicates:,}, each with these guarantees")
    headings = {
        "whole": "As a whole:" if selection.runs == source.runs else "In the selection:",
        "slice": "In each slice:"
        if selection.is_aligned
        else "In each slice that it wholly holds:",
    }
    for scope, heading in headings.items():
        if found := described((g for g in selection.guarantees if g.scope == scope), source.names):
            lines += [heading, *(f"  - {line}" for line in found)]
    if selection.nested:
        blocks = listed([f"{g.scope:,}" for g in selection.nested]).replace(" and ", " or ")
        lines.append(f"Nested: each aligned block of {blocks} slices is a Latin hypercube too")
    return "\n".join(lines + source.advice())
