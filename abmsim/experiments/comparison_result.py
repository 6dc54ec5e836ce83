"""What `abmsim.compare` returns."""

import pandas as pd

from abmsim.experiments.analyses.averted import Averted
from abmsim.experiments.result import Result


class Comparison(Result):
    """A base and some policies. Its tables begin with a column `scenario`."""

    _HEADLINE = Averted

    @property
    def table(self) -> pd.DataFrame:
        """For each policy and outcome: both means, and what is `averted` from `low` to `high`."""
        return self._runs.analysis(Averted).table

    @property
    def table_in_people(self) -> pd.DataFrame:
        """The same in the people that the agents stand for. Under doubt, with `q05` and `q95`."""
        return self._runs.analysis(Averted).effects
