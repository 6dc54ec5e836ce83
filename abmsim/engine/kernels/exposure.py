"""What reaches a person from all the settings together, and from whom."""

import math

from numpy import int64

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.blocks import look_up
from abmsim.engine.kernels.jit import by_address, inline, loop
from abmsim.engine.kernels.layout import NONE, Context, Mixing, Rules
from abmsim.engine.kernels.random import UNIT, Purpose, draw, id_of, stream, subkey
from abmsim.engine.kernels.sources import AllSpans, leave_out, let_through


@loop
def find_own_ceilings(rules: Rules, context: Context, rows: tuple[int, int]) -> None:
    """Put in `Scratch.flags` each agent's ceiling on their chance, contacts included."""
    scratch, settings, states = (
        context.scratch,
        rules.mixing.settings,
        context.people.state[rows[0] : rows[1]],
    )
    look_up(scratch.ceilings[1], states, scratch.flags)
    knows_risks = False
    for index in range(settings.size):
        setting = settings[index]
        if setting["raise_bounds"] and scratch.bounds[index]:
            if not knows_risks:
                look_up(rules.disease.at_risk, states, scratch.codes)
            knows_risks = True
            contract.raise_bounds(
                setting["raise_bounds"], setting["table"], context, rows[0], rows[1]
            )


@loop
def expose(
    mixing: Mixing,
    context: Context,
    spans: AllSpans,
    route: tuple[int, int],
    size: int,
    is_source: bool,
    use: int,
) -> None:
    """Set the exposure of each member of the batch, along a route's channel and settings."""
    absence, scratch, (channel, via) = context.people.absence, context.scratch, route
    batch = scratch.batch
    for j in range(size):
        batch.exposure[j] = 0.0
    for index in range(mixing.settings.size):
        setting, weight = mixing.settings[index], scratch.weights[index]
        if not (via >> index & 1 and scratch.bounds[index]):
            continue
        for j in range(size):
            batch.reading[j] = batch.near[j]
        leave_out(absence, setting["absent"], batch, size)
        if setting["inward"] != NONE:
            for j in range(size):
                batch.reading[j] *= let_through(mixing, setting["inward"], batch.row[j])
        contract.read(
            setting["read"], setting["table"], context, spans[index], size, channel, is_source, use
        )
        for j in range(size):
            batch.exposure[j] += weight * batch.reading[j]


@inline
def rank_of_setting(root: int, step: int, setting: int, agent: int, exposure: float) -> float:
    """Return a rank that is the highest of all with a chance in proportion to `exposure`."""
    key = subkey(stream(root, step, Purpose.SETTING.value), setting)
    return math.log1p(-UNIT * draw(key, agent)) / exposure


@loop
def find_source(
    mixing: Mixing, context: Context, spans: AllSpans, route: tuple[int, int], row: int, step: int
) -> tuple[float, int, int]:
    """Draw a setting and a source in it, each by its share of the exposure. Return its rank too."""
    people, weights, (channel, via) = context.people, context.scratch.weights, route
    best = -math.inf, int(int64(NONE)), int(int64(NONE))
    for index in range(mixing.settings.size):
        setting = mixing.settings[index]
        if not (via >> index & 1 and weights[index]) or people.absence[row] & setting["absent"]:
            continue
        exposure, source = contract.find_infector(
            setting["find_infector"], setting["table"], context, spans[index], row, channel, step
        )
        exposure *= weights[index]
        if setting["inward"] != NONE:
            exposure *= let_through(mixing, setting["inward"], row)
        if exposure > 0:
            agent = int(int64(id_of(people, row)))
            rank = rank_of_setting(context.root, step, index, agent, exposure)
            if rank > best[0]:
                best = rank, index, source
    return best


@by_address
def name_infectors(
    mixing: Mixing, context: Context, spans: AllSpans, channel: int, via: int, start: int, stop: int
) -> None:
    """Fill in the setting and the source of these logged infections by contact."""
    route, infections = (channel, via), context.scratch.events[start:stop]
    for k in range(infections.size):
        event = infections[k]
        row, step = int(int64(event["row"])), int(int64(event["step"]))
        _, event["setting"], event["other"] = find_source(mixing, context, spans, route, row, step)
