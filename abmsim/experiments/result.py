"""A finished study, as tables, a summary and a figure. Each is worked out when first asked for."""

import inspect
import platform
from functools import cached_property, wraps
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim import __version__
from abmsim.experiments.analyses.analysis import Analysis, Headline
from abmsim.experiments.analyses.outbreak import Outbreak
from abmsim.experiments.analyses.register import ANALYSES, analyses_of
from abmsim.experiments.export import save_copy
from abmsim.experiments.finished_runs import Runs
from abmsim.experiments.replay import animate
from abmsim.experiments.wording import Report, report
from abmsim.files.results_folder import FORMAT_VERSION
from abmsim.progress import Progress, silent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """The runs of a scenario, from `abmsim.run` or `abmsim.load`. Analyses add more members."""

    _HEADLINE: type[Headline] = Outbreak

    def __init__(self, runs: Runs) -> None:
        self._runs = runs

    @property
    def seed(self) -> int:
        """The seed, given or chosen."""
        return self._runs.study.seed

    @property
    def folder(self) -> Path | None:
        """The results folder, if there is one."""
        return self._runs.store.folder

    @cached_property
    def counts(self) -> pd.DataFrame:
        """`run`, `step`, a column for each state, and `new_infections`."""
        return self._runs.whole("counts")

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each run: infections, attack rate, peak and its step, deaths, and its end."""
        return self._runs.joined(self._runs.outcomes.__getitem__)

    @cached_property
    def bands(self) -> pd.DataFrame:
        """The mean and quantiles over runs, for each state or total and each step."""
        return self._runs.joined(self._runs.bands.__getitem__)

    @cached_property
    def infections(self) -> pd.DataFrame:
        """Who infected whom, where and when. It needs `record=True`."""
        _ = self._runs.recorded_scenario
        return self._runs.whole("infections")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        study = self._runs.study
        libraries = {name: version(name) for name in ("numpy", "numba", "mesa")}
        return {
            "format_version": FORMAT_VERSION,
            "kind": study.kind,
            "scenario": study.arms[0].scenario.name,
            **{key: getattr(study, key) for key in ("seed", "runs", "engine")},
            "steps": study.arms[0].steps,
            **self._runs.scale.facts,
            "versions": {"abmsim": __version__, "python": platform.python_version(), **libraries},
            **{key: it for one in analyses_of(self._runs) for key, it in one.findings().items()},
        }

    def plot(self) -> "Figure":
        """Draw the main figure: the curves, what each policy averts, or the sweep."""
        return self._runs.analysis(self._HEADLINE).plot()

    def animate(
        self,
        path: str | Path,
        *,
        run: int = 0,
        frames: int = 100,
        overwrite: bool = False,
        progress: Progress = silent,
    ) -> None:
        """Play one run again, and write it as a GIF of the space beside the curves."""
        animate(self._runs, Path(path), run, frames, overwrite, progress)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write a results folder."""
        save_copy(self._runs, self.summary, Path(folder), overwrite)

    @property
    def printed(self) -> Report:
        """What printing it shows: a `title`, a `table` of text, and `notes`."""
        return report(self._runs.analysis(self._HEADLINE), self.summary)

    def __repr__(self) -> str:
        return self.printed.text()

    def _repr_html_(self) -> str:
        return self.printed.html()

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def _lent(kind: type[Analysis], name: str) -> Any:
    """Return a property or method of results that stands for one of an analysis."""

    def member(self: Result) -> Any:
        return getattr(self._runs.analysis(kind), name)

    own = inspect.getattr_static(kind, name)
    if inspect.isfunction(own):
        return wraps(own)(lambda self, *given, **named: member(self)(*given, **named))
    return property(member, doc=own.__doc__)


for _kind in ANALYSES:
    for _name in _kind.members:
        setattr(Result, _name, _lent(_kind, _name))
