"""Every built-in analysis of a study's runs."""

from collections.abc import Iterator

from abmsim.experiments.analyses.averted import Averted
from abmsim.experiments.analyses.baseline import Baseline
from abmsim.experiments.analyses.breakdown import Breakdown
from abmsim.experiments.analyses.building_risk import Indoors
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Headline
from abmsim.experiments.analyses.choosing import Choosing
from abmsim.experiments.analyses.geography import Geography
from abmsim.experiments.analyses.line_list import Cases
from abmsim.experiments.analyses.outbreak import Outbreak
from abmsim.experiments.analyses.reporting import Reporting
from abmsim.experiments.analyses.response import Response
from abmsim.experiments.analyses.room_air import RoomAir
from abmsim.experiments.analyses.scenario_warnings import ScenarioWarnings
from abmsim.experiments.analyses.setting_shares import SettingShares
from abmsim.experiments.analyses.stocks import StockLevels
from abmsim.experiments.analyses.transmission import Chains
from abmsim.experiments.analyses.variance import Uncertainty
from abmsim.experiments.finished_runs import Runs


class BuiltinAnalyses:
    """One analysis of each kind. The runs never refer back to them, so they are freed at once."""

    def __init__(self, runs: Runs) -> None:
        baseline, uncertainty = Baseline(runs), Uncertainty(runs)
        # In the order of their lines in a summary.
        self.outbreak = Outbreak(runs, baseline)
        self.averted = Averted(runs, uncertainty)
        self.response = Response(runs)
        self.uncertainty = uncertainty
        self.reporting = Reporting(runs)
        self.choosing = Choosing(runs)
        self.geography = Geography(runs)
        self.breakdown = Breakdown(runs)
        self.setting_shares = SettingShares(runs)
        self.stocks = StockLevels(runs)
        self.chains = Chains(runs)
        self.cases = Cases(runs)
        self.indoors = Indoors(runs)
        self.room_air = RoomAir(runs)
        self.baseline = baseline
        self.warnings = ScenarioWarnings(runs)

    def __iter__(self) -> Iterator[BuiltinAnalysis]:
        return iter(vars(self).values())

    def applicable(self) -> list[BuiltinAnalysis]:
        """Return the analyses that apply to the runs."""
        return [analysis for analysis in self if analysis.applies]

    @property
    def headline(self) -> Headline:
        """The main analysis for the kind of study: a run, a comparison or a sweep."""
        return next(it for it in (self.outbreak, self.averted, self.response) if it.applies)
