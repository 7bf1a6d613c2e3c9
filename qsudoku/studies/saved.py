"""Reading the results of a study back, to draw them."""

from typing import Any

import numpy as np
import pyarrow as pa

from qsudoku.api.designs import Design
from qsudoku.base.errors import DamagedFileError, RequestError
from qsudoku.designs.selection import Selection
from qsudoku.output.footer import open_parquet, read_content
from qsudoku.output.location import Location, reason
from qsudoku.studies.benchmark_results import Benchmark
from qsudoku.studies.comparing import Comparison, Contender
from qsudoku.studies.results import Findings, Study
from qsudoku.studies.sensitivity_results import Sensitivity
from qsudoku.studies.tolerance import Estimate

#: What a footer may name as its `kind`.
KINDS: tuple[type[Findings], ...] = (Benchmark, Estimate, Sensitivity)


def _rebuild(table: pa.Table, about: dict[str, Any]) -> Findings | dict[str, Comparison] | None:
    if "kind" in about:
        return {own.kind: own for own in KINDS}[about["kind"]].restore(table, about)
    design, confidence = Design(Selection.from_request(about["design"])), about["confidence"]
    if "ratio" in table.column_names:
        rows: dict[str, list[Contender]] = {}
        for row in table.to_pylist():
            rows.setdefault(row.pop("function", ""), []).append(Contender(**row))
        return {
            name: Comparison(tuple(own), design, about["replicates"], confidence)
            for name, own in rows.items()
        }
    if "function" in table.column_names and len(table["function"].unique()) > 1:
        return None
    outputs = tuple(table["output"].unique().to_pylist()) if "output" in table.column_names else ()
    shape = about["replicates"], -1, *[len(outputs)] * bool(outputs)
    estimates = np.asarray(table["estimate"]).reshape(shape)
    by_slice = estimates if "slice" in table.column_names else None
    return Study(estimates.mean(axis=1), by_slice, design, confidence, outputs)


def read_results(location: Location) -> Findings | dict[str, Comparison]:
    """The findings in a file, or its comparisons by function."""
    about, file = read_content(location)[0]["study"], open_parquet(location)
    try:
        found = _rebuild(file.read(), about)
    except (OSError, LookupError, TypeError, ValueError) as error:
        raise DamagedFileError(
            f"{location} is damaged: {reason(error)}. Run the study again"
        ) from None
    finally:
        file.close(force=True)
    if found is None:
        raise RequestError(
            f"{location} holds several functions. To draw them, study with --compare"
        )
    return found
