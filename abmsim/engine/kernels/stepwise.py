"""The parts of a step that are no one person's decision, for an engine that asks each in turn."""

import numpy as np

from abmsim.engine.kernels.exposure import expose, find_source, rank_of_setting
from abmsim.engine.kernels.isolation import isolate
from abmsim.engine.kernels.jit import announced, kernel
from abmsim.engine.kernels.layout import Mixing, People, Quarantine, Scene, Scratch, Screening
from abmsim.engine.kernels.pointers import reference
from abmsim.engine.kernels.sieves import count_down
from abmsim.engine.kernels.sources import (
    AllSpans,
    collect_sources,
    deposit_sources,
    mix_settings,
)


@kernel
def run_clocks(
    screening: Screening,
    people: People,
    quarantine: Quarantine,
    root: int,
    step: int,
    scratch: Scratch,
) -> None:
    """Count everybody's timers down, and detect and isolate the ill."""
    rows = (0, people.ids.size)
    count_down(people.timers, rows, scratch.marks)
    if quarantine.left.size:
        isolate(screening, people, quarantine, rows, root, step, scratch)


@announced
@kernel
def spread(mixing: Mixing, own: Scene, size: int, spans: AllSpans, step: int) -> None:
    """Deposit and mix a cohort of sources, in the settings that have a weight in the scratch."""
    scene = reference(own)
    collect_sources(mixing, scene, size, spans)
    deposit_sources(mixing, scene, spans, step)
    mix_settings(mixing, scene, spans)


@kernel
def read_exposures(mixing: Mixing, own: Scene, spans: AllSpans, route: tuple[int, int]) -> None:
    """Set the exposure of a cohort of everybody."""
    expose(
        mixing, reference(own), spans, route, own.people.ids.size, bool(np.True_), bool(np.False_)
    )


@kernel
def draw_source(
    mixing: Mixing,
    own: Scene,
    spans: AllSpans,
    route: tuple[int, int],
    row: int,
    step: int,
    in_space: float,
) -> tuple[int, int]:
    """Return an infection's setting and source. `in_space` has the exposure in the first."""
    rank, setting, source = find_source(mixing, reference(own), spans, route, row, step)
    agent = int(np.int64(own.people.ids[row]))
    if in_space and rank_of_setting(own.root, step, int(np.int64(0)), agent, in_space) >= rank:
        return 0, -1
    return setting, source
