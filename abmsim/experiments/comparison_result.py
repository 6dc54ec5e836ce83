"""What `abmsim.compare` returns."""

import pandas as pd

from abmsim.experiments.result import Result


class Comparison(Result):
    """The runs of a base scenario and of each policy. Its tables begin with a column `scenario`."""

    @property
    def table(self) -> pd.DataFrame:
        """For each policy and outcome: both means, and what is `averted` from `low` to `high`."""
        return self._builtin.averted.table

    @property
    def table_in_people(self) -> pd.DataFrame:
        """`table` in people instead of agents. Uncertain parameters add `q05` and `q95`."""
        return self._builtin.averted.effects
