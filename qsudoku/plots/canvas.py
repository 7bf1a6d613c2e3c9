"""Figures, and saving them."""

import io
from typing import TYPE_CHECKING

from qsudoku.base.arguments import PathLike
from qsudoku.base.errors import RequestError, import_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qsudoku.output.location import Location

# Okabe and Ito's colours, which stay apart for colour-blind readers. Markers differ too.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999933")
MARKERS = "os^DvP*X"


def new_figure(width: float, height: float, managed: bool) -> "Figure":
    """A figure of this many inches.

    If `managed`, pyplot knows it, so that `plt.show()` shows it.
    """
    module = import_extra("matplotlib.pyplot" if managed else "matplotlib.figure", "plot")
    figure: Figure = (module.figure if managed else module.Figure)(
        figsize=(width, height), dpi=120, layout="constrained"
    )
    return figure


def as_text(label: object) -> str:
    """A label that matplotlib will not read as mathematics."""
    return str(label).replace("$", r"\$")


def image_location(path: PathLike, overwrite: bool) -> "Location":
    """Where a picture goes, or a refusal before any work is done."""
    from qsudoku.output.atomic import check_target
    from qsudoku.output.location import Location

    import_extra("matplotlib", "plot")
    location = Location.of(path)
    if location.suffix not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise RequestError(
            f"cannot tell the format of {location}. End it in .png, .svg, .pdf or .jpg"
        )
    check_target(location, overwrite)
    return location


def save(figure: "Figure", path: PathLike, overwrite: bool) -> None:
    """Write the figure in the format of its extension, whole or not at all."""
    from qsudoku.output.atomic import replacing, synced_stream

    location, image = image_location(path, overwrite), io.BytesIO()
    with replacing(location, overwrite) as hidden, synced_stream(hidden) as sink:
        figure.savefig(image, format=location.suffix)
        sink.write(image.getvalue())
