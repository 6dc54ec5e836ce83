"""The parts of a step that are no one person's decision, for an engine that asks each in turn."""

import numpy as np

from abmsim.engine.kernels.contract import IN_FULL
from abmsim.engine.kernels.exposure import expose, find_source, rank_of_setting
from abmsim.engine.kernels.jit import announced, kernel
from abmsim.engine.kernels.layout import Context, Rules
from abmsim.engine.kernels.optional import run_optional
from abmsim.engine.kernels.sieves import count_down
from abmsim.engine.kernels.sources import (
    AllSpans,
    collect_batch,
    deposit_sources,
    mix_settings,
)


@kernel
def run_clocks(rules: Rules, context: Context, step: int) -> None:
    """Count everybody's timers down, and detect and isolate the ill."""
    size = context.people.ids.size
    count_down(context.people, (0, size), context.scratch.marks)
    if rules.exclusion.code:
        run_optional(rules.exclusion.code, rules.exclusion.table, context, 0, size, step)


@announced
@kernel
def spread(rules: Rules, context: Context, size: int, spans: AllSpans, step: int) -> None:
    """Deposit and mix a batch of sources, in the settings that have a weight in the scratch."""
    for index in range(context.scratch.weights.size):
        if context.scratch.weights[index]:
            collect_batch(rules.mixing, context, index, size, context.people.absence, spans)
    deposit_sources(rules.mixing, context, spans, step)
    mix_settings(rules.mixing, context, spans)


@kernel
def read_exposures(rules: Rules, context: Context, spans: AllSpans, route: tuple[int, int]) -> None:
    """Set the exposure of a batch of everybody."""
    expose(
        rules.mixing,
        context,
        spans,
        route,
        context.people.ids.size,
        bool(np.True_),
        int(np.int64(IN_FULL)),
    )


@kernel
def draw_source(
    rules: Rules,
    context: Context,
    spans: AllSpans,
    route: tuple[int, int],
    row: int,
    step: int,
    in_space: float,
) -> tuple[int, int]:
    """Return an infection's setting and infector. `in_space` is the exposure in the space."""
    rank, setting, source = find_source(rules.mixing, context, spans, route, row, step)
    agent = int(np.int64(context.people.ids[row]))
    if in_space and rank_of_setting(context.root, step, int(np.int64(0)), agent, in_space) >= rank:
        return 0, -1
    return setting, source
