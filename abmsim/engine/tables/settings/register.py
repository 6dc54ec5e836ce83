"""Which class runs each kind of setting."""

from collections.abc import Callable

from abmsim.engine.tables.setting import Setting
from abmsim.engine.tables.settings.air import Air
from abmsim.engine.tables.settings.network import Network
from abmsim.engine.tables.settings.pooled import Groups, Matrix
from abmsim.engine.tables.settings.route import RouteSetting
from abmsim.engine.tables.space.setting import FloorPlan, OpenSpace
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import air, base_setting
from abmsim.scenario.sections import settings as declared
from abmsim.scenario.sections.extensions import PythonRoute
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.spaces import Grid, Mixed, Room

_KINDS: dict[type[base_setting.Setting], Callable[[Scenario, str], Setting]] = {
    **dict.fromkeys((Grid, Room, Mixed), OpenSpace),
    Plan: FloorPlan,
    declared.Groups: Groups,
    declared.Matrix: Matrix,
    declared.Network: Network,
    air.Air: Air,
    PythonRoute: RouteSetting,
}


def settings_of(scenario: Scenario) -> dict[str, Setting]:
    """Return a run's settings by name, the space first."""
    return {name: _KINDS[type(it)](scenario, name) for name, it in scenario.all_settings.items()}
