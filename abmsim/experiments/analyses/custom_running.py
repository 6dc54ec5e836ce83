"""Checking users' analyses before the runs, and applying them afterwards."""

import io
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from typing import Any

from abmsim.errors import InputError
from abmsim.experiments.analyses.custom import Analysis, name_of
from abmsim.experiments.analysis_outputs import (
    SAFE_NAME,
    AnalysisOutput,
    AnalysisOutputs,
    storable_table,
)
from abmsim.files.results_folder import Writer


def checked_analyses(given: object, *, record: bool = True) -> dict[str, Analysis]:
    """Return analyses by name. Refuse bad names, and any that needs a `record` that is not kept."""
    several = () if given is None else [given] if isinstance(given, Analysis | type) else given
    if isinstance(several, str | Mapping) or not isinstance(several, Iterable):
        raise InputError(f"analyses: must be a list of abmsim.Analysis objects, not {given!r:.60}.")
    named: dict[str, Analysis] = {}
    for analysis in several:
        if isinstance(analysis, type) and issubclass(analysis, Analysis):
            title = analysis.__name__
            raise InputError(f"analyses: {title} is a class. Give an object: {title}().")
        if not isinstance(analysis, Analysis):
            raise InputError(f"analyses: {analysis!r:.60} is not an abmsim.Analysis.")
        name = name_of(analysis)
        if not (isinstance(name, str) and SAFE_NAME.fullmatch(name)):
            raise InputError(
                f"analyses: {name!r:.70} cannot name a file. Set the analysis's `name` to at most "
                "60 of A-Z, a-z, 0-9, _ and -, starting with a letter or digit, and not a device "
                "such as 'con'."
            )
        if name.lower() in map(str.lower, named):  # some file systems ignore case
            raise InputError(f"analyses: two are named '{name}'. Give each its own `name`.")
        if analysis.needs_record and not record:
            raise InputError(f"analyses: {name}: needs who infected whom. Run with record=True.")
        named[name] = analysis
    return named


def _plot(analysis: Analysis, table: Any) -> tuple[bytes | None, Any]:
    """Return an analysis's figure as a PNG image and as an object, or neither if it draws none."""
    if type(analysis).plot is Analysis.plot:
        return None, None
    from abmsim.plots.custom import empty_figure

    analysis.plot(table, figure := empty_figure())
    if len(figure.get_children()) == 1:  # only its background
        raise ValueError("plot() drew nothing on the figure that it was given.")
    figure.savefig(image := io.BytesIO(), format="png")
    return image.getvalue(), figure


def apply_analysis(name: str, analysis: Analysis, result: Any) -> AnalysisOutput:
    """Return an analysis's table and figure of a copy of a result, which it may change."""
    table = storable_table(own := analysis.table(copy(result)))
    return AnalysisOutput(name, table, *_plot(analysis, own))


def apply_analyses(
    analyses: Mapping[str, Analysis], get_result: Callable[[], Any], writer: Writer | None
) -> AnalysisOutputs:
    """Return the outputs of analyses. One that raises is reported, so that the runs are not lost.

    A resumed folder keeps the outputs of the analyses that are not given again.
    """
    outputs = AnalysisOutputs()
    if writer is not None and writer.is_resumed:
        outputs = AnalysisOutputs.read(writer.path, skip=analyses)
    for name, analysis in analyses.items():
        try:
            outputs.add(apply_analysis(name, analysis, get_result()))
        except Exception as error:
            traceback.print_exc()
            print(f"Warning: analyses: {name}: failed. The runs are kept.", file=sys.stderr)
            outputs.add(AnalysisOutput(name, error=f"{type(error).__name__}: {error}"))
    return outputs


def raise_failures(outputs: AnalysisOutputs, names: Iterable[str], folder: object) -> None:
    """Raise if one of the named analyses failed, provided that a finished folder holds the runs."""
    for name in names if folder is not None else ():
        if error := outputs[name].error:
            raise InputError(
                f"analyses: {name}: failed: {error.rstrip('.')}. Everything else is "
                f"in {folder}. Mend the analysis, and repeat the call with resume=True."
            )
