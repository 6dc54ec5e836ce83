"""Holding every person's exposure and chance against the bounds by which people are passed over.

A bound that is too low loses infections in silence. Only a run with `shortcuts = "checked"` has
this kernel.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64
from numpy.typing import NDArray

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.chances import set_values
from abmsim.engine.kernels.contract import IN_FULL
from abmsim.engine.kernels.exposure import expose, find_own_ceilings
from abmsim.engine.kernels.jit import by_address, inline, loop
from abmsim.engine.kernels.layout import INFECTIOUS, NONE, Bytes, Context, Rules
from abmsim.engine.kernels.sieves import NEAR
from abmsim.engine.kernels.sources import AllSpans, leave_out, note_absences, set_strengths

STRENGTH, EXPOSURE, SIEVE, TRANSITION, CEILING = range(1, 6)
"""The kinds of bound."""

_ROUNDING = 1 + 1e-5


class BoundCheck(NamedTuple):
    """The rules to check, and room for what is found."""

    rules: Rules
    strongest: float  # the bound on a source's strength
    ceilings: Bytes  # by row
    is_near: Bytes  # by row: whether the sieve found that a source may be near
    broken: NDArray[np.int64]  # by thread: the first bound's kind or 0, its number, row and step


@inline
def _require(
    check: BoundCheck, context: Context, holds: bool, bound: tuple[int, int], where: tuple[int, int]
) -> None:
    """Note a bound, as its kind and number, and a row and step in which it does not hold."""
    broken = check.broken[context.thread]
    if not (holds or broken[0]):
        broken[0], broken[1], broken[2], broken[3] = bound[0], bound[1], where[0], where[1]


@loop
def _note_bounds(check: BoundCheck, context: Context, start: int, stop: int) -> None:
    """Keep the ceiling of each row of a block, and what the sieve says of it."""
    scratch, only = context.scratch, check.rules.mixing.settings[0]
    find_own_ceilings(check.rules, context, (start, stop))
    for i in range(stop - start):
        check.ceilings[start + i] = scratch.flags[i]
        scratch.picked[i], scratch.marks[i], scratch.codes[i] = (
            i,
            context.people.state[start + i],
            NEAR,
        )
    if only["sieve"]:
        contract.sieve(only["sieve"], only["table"], context, start, stop - start)
    for i in range(stop - start):
        check.is_near[start + i] = scratch.codes[i] & NEAR


@loop
def _gather_all(context: Context, state: int, start: int, stop: int) -> int:
    """Make a batch of all of a block's people in one state, and return its size."""
    batch, size = context.scratch.batch, 0
    for row in range(start, stop):
        if context.people.state[row] == state:
            batch.row[size], batch.state[size], batch.near[size] = row, state, 1
            size += 1
    return size


@loop
def _check_exposures(
    check: BoundCheck, context: Context, spans: AllSpans, size: int, is_source: bool, step: int
) -> None:
    """Check each setting's bound on exposure, and its sieve, along every route."""
    mixing, routes, scratch = check.rules.mixing, check.rules.disease.routes, context.scratch
    batch = scratch.batch
    for index in range(mixing.settings.size):
        setting, weight = mixing.settings[index], scratch.weights[index]
        for route in range(routes.size if weight else 0):
            for j in range(size):
                batch.reading[j] = routes[route]["via"] >> index & 1
            leave_out(context.people.absence, setting["absent"], batch, size)
            code, table, channel = setting["read"], setting["table"], routes[route]["channel"]
            contract.read(code, table, context, spans[index], size, channel, is_source, IN_FULL)
            for j in range(size):
                exposure, where = weight * batch.reading[j], (int(int64(batch.row[j])), step)
                is_within = exposure <= scratch.bounds[index] * _ROUNDING
                _require(check, context, is_within, (EXPOSURE, index), where)
                is_found = not exposure or check.is_near[where[0]] > 0
                _require(check, context, is_found, (SIEVE, index), where)


@loop
def _check_chances(
    check: BoundCheck, context: Context, spans: AllSpans, state: int, size: int, step: int
) -> None:
    """Check the bound of each transition, and the ceilings on the sum of the untimed ones."""
    rules, batch = check.rules, context.scratch.batch
    own, routes = rules.disease.states[state], rules.disease.routes
    with_contact, without = batch.total, batch.per_rate
    for j in range(size):
        with_contact[j] = without[j] = 0.0
    for index in range(own["first"], own["last"]):
        transition = rules.disease.transitions[index]
        set_values(rules, context, index, step, size)
        by_contact = transition["route"] != NONE
        if by_contact:
            route = routes[transition["route"]]["channel"], routes[transition["route"]]["via"]
            is_source = own["roles"] & INFECTIOUS > 0
            expose(rules.mixing, context, spans, route, size, is_source, int(int64(IN_FULL)))
        for j in range(size):
            is_within = batch.value[j] <= transition["most"] * _ROUNDING
            _require(
                check, context, is_within, (TRANSITION, index), (int(int64(batch.row[j])), step)
            )
            if transition["timer"] == NONE:
                with_contact[j] += batch.value[j] * (batch.exposure[j] if by_contact else 1.0)
                without[j] += batch.value[j] * (not by_contact)
    for j in range(size):
        row = int(int64(batch.row[j]))
        is_within = _is_under(with_contact[j], check.ceilings[row])
        is_within &= _is_under(without[j], context.scratch.ceilings[0, state])
        _require(check, context, is_within, (CEILING, state), (row, step))


@inline
def _is_under(chance: float, ceiling: int) -> bool:
    return bool(ceiling == 255 or chance * 256 <= ceiling * _ROUNDING)


@by_address
def check_bounds(
    check: BoundCheck, context: Context, spans: AllSpans, start: int, stop: int, step: int, _: int
) -> None:
    """Check every bound for every person of a block, before its transitions are taken."""
    rules, batch = check.rules, context.scratch.batch
    _note_bounds(check, context, start, stop)
    note_absences(rules, context, context.people.absence[start:stop])
    for state in range(rules.disease.states.size - 1):
        size = _gather_all(context, state, start, stop)
        is_source = rules.disease.states[state]["roles"] & INFECTIOUS > 0
        if is_source:
            set_strengths(rules, context, size, 1.0, step)
        for j in range(size * is_source):
            is_within = batch.value[j] <= check.strongest * _ROUNDING
            _require(check, context, is_within, (STRENGTH, state), (int(int64(batch.row[j])), step))
        _check_exposures(check, context, spans, size, is_source, step)
        _check_chances(check, context, spans, state, size, step)
