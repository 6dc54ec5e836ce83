"""Random draws, each a pure function of (seed, run, step, purpose, agent id).

SplitMix64's finaliser (Steele, Lea and Flood 2014) turns the first four into a 64-bit key. Wellons'
triple32 mixer turns an agent id into its draw, taking in half of the key before its first round
and half before its second, so that no stream is a shifted copy of another.
"""

import zlib
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import inline, kernel, loop
from abmsim.engine.kernels.layout import Bytes, People

UNIT = 2.0**-32

_SORTED_BITS = 12


class Purpose(IntEnum):
    """What a draw decides. Things that a scenario names get theirs from `named_purpose`."""

    TRANSITION = 1
    MOVE = 2
    LONG_MOVE = 3
    X = 4
    Y = 5
    LOAD = 6
    SOURCE = 7
    ZONE = 8
    PLACE = 9
    TURN = 10
    VISIT = 11
    SETTING = 12
    STATE = 13
    BIRTHDAY = 14
    DEATH = 15
    HOME = 16


@lru_cache(maxsize=4096)
def named_purpose(kind: str, name: str) -> int:
    """Return the purpose of a named thing, whose draws then ignore what else is declared."""
    return zlib.crc32(kind.encode()) << 31 ^ zlib.crc32(name.encode())


@inline
def _split_mix(state: uint64, index: int) -> uint64:
    z = state + (uint64(index) + uint64(1)) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@kernel
def subkey(key: int, index: int) -> int:
    """Return the child key numbered `index` that is derived from `key`."""
    return int(int64(_split_mix(uint64(key), index)))


def run_key(seed: int, run: int) -> int:
    """Return the key from which all of a run's draws follow."""
    return subkey(subkey(subkey(0, seed), 0), run)


@kernel
def stream(root: int, step: int, purpose: int) -> int:
    """Return the key of the draws that a run makes for one purpose in one step."""
    return subkey(subkey(root, step), purpose)


@inline
def source_key(root: int, step: int, agent: int) -> int:
    """Return the key of the draws that choose who infected an agent."""
    return stream(stream(root, step, Purpose.SOURCE.value), agent, int(int64(0)))


@inline
def draw(key: int, agent: int | uint32) -> uint32:
    """Return an agent's 32 random bits. The casts keep Numba from widening to 64."""
    x = uint32(uint32(agent) ^ uint32(key))
    x = uint32(uint32(x ^ (x >> uint32(17))) * uint32(0xED5AD4BB))
    x = uint32(x + uint32(key >> 32))
    x = uint32(uint32(x ^ (x >> uint32(11))) * uint32(0xAC4C1B51))
    x = uint32(uint32(x ^ (x >> uint32(15))) * uint32(0x31848BAB))
    return uint32(x ^ (x >> uint32(14)))


@inline
def below(bits: uint32, count: int | uint32) -> int:
    """Return a whole number from 0 to `count` - 1, from random bits."""
    return int(int64((uint64(bits) * uint64(count)) >> uint64(32)))


@loop
def fill_draws(key: int, agents: NDArray[uint32], out: NDArray[uint32]) -> None:
    """Write each agent's random bits."""
    for i in range(agents.size):
        out[i] = draw(key, agents[i])


@inline
def id_of(people: People, row: int | np.integer[Any]) -> uint32:
    """Return the id of the agent in a row. Without a space, rows are in order of id."""
    return people.ids[uint64(row)] if people.x.size else uint32(row)


class Share(NamedTuple):
    """A chance that may differ between people."""

    common: float
    own: NDArray[np.float32]  # each row's chance, which replaces `common`; or empty


@inline
def is_in_share(share: Share, key: int, agent: uint32, row: int | uint64) -> bool:
    """Return whether an agent's draw is under their chance."""
    return bool(draw(key, agent) * UNIT < (share.own[row] if share.own.size else share.common))


@loop
def fill_top_bytes(key: int, people: People, rows: tuple[int, int], out: Bytes) -> None:
    """Write the highest eight of the random bits of each agent of a block."""
    first = 0 if people.x.size else rows[0]  # ids in order: the first block's stay in the cache
    ids = people.ids[rows[0] - first : rows[1] - first]
    for i in range(ids.size):
        out[i] = draw(key, uint32(ids[i] + uint32(first))) >> uint32(24)


@kernel
def uniform(root: int, step: int, purpose: int, agent: int) -> float:
    """Return one agent's draw, in [0, 1)."""
    return float(draw(stream(root, step, purpose), agent) * UNIT)


@kernel
def _fill_uniforms(
    root: int, step: int, purpose: int, agents: NDArray[uint32], out: NDArray[np.float64]
) -> None:
    key = stream(root, step, purpose)
    for i in range(agents.size):
        out[i] = draw(key, agents[i]) * UNIT


def uniforms(root: int, step: int, purpose: int, agents: NDArray[uint32]) -> NDArray[np.float64]:
    """Return the agents' draws, in [0, 1)."""
    draws = np.empty(agents.size)
    _fill_uniforms(root, step, int(purpose), agents, draws)
    return draws


@kernel
def _count_and_place(key: int, starts: NDArray[np.int64], ids: NDArray[uint32]) -> None:
    for agent in range(ids.size):
        starts[(draw(key, uint32(agent)) >> uint32(32 - _SORTED_BITS)) + uint32(1)] += 1
    for band in range(1, starts.size):
        starts[band] += starts[band - 1]
    for agent in range(ids.size):
        top = draw(key, uint32(agent)) >> uint32(32 - _SORTED_BITS)
        ids[starts[top]] = agent
        starts[top] += 1


def sort_by_draw(key: int, ids: NDArray[uint32]) -> None:
    """Fill `ids` in order of the top bits of their draws: a counting sort, with no copy."""
    _count_and_place(key, np.zeros(2**_SORTED_BITS + 1, np.int64), ids)
