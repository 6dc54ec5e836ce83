"""The parts of a step that are no one person's decision, for an engine that asks each in turn."""

import numpy as np

from abmsim.engine.kernels.contract import IN_FULL
from abmsim.engine.kernels.exposure import expose, find_source, rank_of_setting
from abmsim.engine.kernels.jit import announced, kernel
from abmsim.engine.kernels.layout import Rules, Scene
from abmsim.engine.kernels.parts import run_part
from abmsim.engine.kernels.sieves import count_down
from abmsim.engine.kernels.sources import (
    AllSpans,
    collect_cohort,
    deposit_sources,
    mix_settings,
)


@kernel
def run_clocks(rules: Rules, scene: Scene, step: int) -> None:
    """Count everybody's timers down, and detect and isolate the ill."""
    size = scene.people.ids.size
    count_down(scene.people, (0, size), scene.scratch.marks)
    if rules.isolation.code:
        run_part(rules.isolation.code, rules.isolation.table, scene, 0, size, step)


@announced
@kernel
def spread(rules: Rules, scene: Scene, size: int, spans: AllSpans, step: int) -> None:
    """Deposit and mix a cohort of sources, in the settings that have a weight in the scratch."""
    for index in range(scene.scratch.weights.size):
        if scene.scratch.weights[index]:
            collect_cohort(rules.mixing, scene, index, size, scene.people.held, spans)
    deposit_sources(rules.mixing, scene, spans, step)
    mix_settings(rules.mixing, scene, spans)


@kernel
def read_exposures(rules: Rules, scene: Scene, spans: AllSpans, route: tuple[int, int]) -> None:
    """Set the exposure of a cohort of everybody."""
    expose(
        rules.mixing,
        scene,
        spans,
        route,
        scene.people.ids.size,
        bool(np.True_),
        int(np.int64(IN_FULL)),
    )


@kernel
def draw_source(
    rules: Rules,
    scene: Scene,
    spans: AllSpans,
    route: tuple[int, int],
    row: int,
    step: int,
    in_space: float,
) -> tuple[int, int]:
    """Return an infection's setting and source. `in_space` has the exposure in the first."""
    rank, setting, source = find_source(rules.mixing, scene, spans, route, row, step)
    agent = int(np.int64(scene.people.ids[row]))
    if in_space and rank_of_setting(scene.root, step, int(np.int64(0)), agent, in_space) >= rank:
        return 0, -1
    return setting, source
