"""Every analysis, in the order of its lines in a summary."""

from abmsim.experiments.analyses.analysis import Analysis
from abmsim.experiments.analyses.averted import Averted
from abmsim.experiments.analyses.baseline import Baseline
from abmsim.experiments.analyses.breakdown import Breakdown
from abmsim.experiments.analyses.building_risk import Indoors
from abmsim.experiments.analyses.choosing import Choosing
from abmsim.experiments.analyses.geography import Geography
from abmsim.experiments.analyses.outbreak import Outbreak
from abmsim.experiments.analyses.response import Response
from abmsim.experiments.analyses.room_air import RoomAir
from abmsim.experiments.analyses.scenario_warnings import ScenarioWarnings
from abmsim.experiments.analyses.setting_shares import SettingShares
from abmsim.experiments.analyses.transmission import Chains
from abmsim.experiments.analyses.variance import Uncertainty
from abmsim.experiments.finished_runs import Runs

ANALYSES: tuple[type[Analysis], ...] = (
    *(Outbreak, Averted, Response, Uncertainty, Choosing),
    *(Geography, Breakdown, SettingShares, Chains, Indoors, RoomAir, Baseline, ScenarioWarnings),
)


def analyses_of(runs: Runs) -> list[Analysis]:
    """Return the analyses that apply to some runs."""
    return [analysis for kind in ANALYSES if (analysis := runs.analysis(kind)).applies]
