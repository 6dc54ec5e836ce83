"""A run in progress as one file: a zip of JSON, the scenario's files and plain arrays.

Draws depend only on the seed and the step, so there is no generator to save. Arrays are stored in
order of agent id, whatever order the engine keeps its rows in.
"""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from abmsim import __version__
from abmsim.engine.kernels.layout import EVENT, STOPPED
from abmsim.engine.responses import contact_history
from abmsim.engine.run.draws import key_after
from abmsim.engine.run.history import History
from abmsim.engine.run.old_checkpoints import (
    FIRST_EVENT,
    Stored,
    events_with_settings,
    separate_bookings,
    stays_from_countdowns,
    stays_from_policy_state,
    stored_policy,
)
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.by_age import ByAge
from abmsim.engine.tables.exclusions import Exclusions
from abmsim.engine.tables.policy import Active
from abmsim.engine.tables.timers import timer_of
from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.extensions import with_extensions
from abmsim.scenario.loading import parse_scenario
from abmsim.scenario.saving import SCENARIO_FILE, scenario_files
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.town.making import Columns

FORMAT_VERSION = 4
_HEADER = "checkpoint.json"
_STAYS = "since", "until"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(LookupError, ValueError, TypeError, AttributeError, OverflowError),
)


def _agent_arrays(simulation: Simulation) -> dict[str, NDArray[Any]]:
    """Return each array that has an entry for every row, by its name in the file."""
    population = simulation.population
    arrays = {
        "state": population.people.state,
        "held": population.people.absence,
        **{f"load_{name}": array for name, array in population.loads._asdict().items()},
        "isolation_screened": population.exclusions.screened,
        **{
            f"trait_{name}": it
            for name, it in population.traits.items()
            if not isinstance(it, ByAge)
        },
        "years": population.years,
        "entered": population.entered,
    }
    if population.years.size:
        arrays |= {
            f"column_{title}": it.codes
            for title, it in population.columns.items()
            if title != PLACE
        }
    for setting in simulation.settings.values():
        arrays |= setting.state(population)
    return {name: array for name, array in arrays.items() if array.size}


def _timers(simulation: Simulation) -> list[tuple[Any, NDArray[np.bool_]]]:
    """Return each timer's steps left, and for whom it runs. A file has a row for each."""
    scenario = simulation.scenario
    return [timer_of(scenario, simulation.population, name) for name in scenario.timers]


def _keyed_arrays(simulation: Simulation) -> dict[str, dict[Any, NDArray[Any]]]:
    """Return the arrays of policies, settings and tally. The header's "notes" has their keys."""
    policy_state = simulation.policy_state
    parts: dict[str, dict[Any, NDArray[Any]]] = {
        "by_row": policy_state.by_row,
        "bookings": policy_state.bookings,
        "memory": policy_state.memory,
        "others": policy_state.others,
        "tally": simulation.tally.arrays,
    }
    for number, setting in enumerate(simulation.settings.values()):
        parts[f"setting {number}"] = setting.lasting
    if simulation.population.years.size:
        parts["sites"] = getattr(simulation.population.columns, "sites", {})
    return parts | ({"by_place": it.arrays} if (it := simulation.tally.by_place) else {})


def _renumbered(events: NDArray[Any], numbers: NDArray[Any]) -> NDArray[Any]:
    events = events.copy()
    for field in ("row", "other"):
        is_agent = events[field] >= 0
        events[field][is_agent] = numbers[events[field][is_agent]]
    return events


def write_checkpoint(simulation: Simulation, file: Path | IO[bytes], extras: Any = None) -> None:
    """Write all that a run needs to continue identically, and any `extras` that are JSON."""
    header = {
        "format_version": FORMAT_VERSION,
        "kind": "checkpoint",
        "abmsim": __version__,
        **{key: getattr(simulation, key) for key in ("seed", "run", "step", "record")},
        "ledger": simulation.policy_state.ledger,
        "notes": {part: list(arrays) for part, arrays in _keyed_arrays(simulation).items()},
        "uncounted_infections": simulation.history.uncounted_infections,
        "triggered": simulation.policy.triggered,
        "triggered_by_place": {
            name: steps.tolist() for name, steps in simulation.policy.triggered_by_place.items()
        },
        "in_force": simulation.in_force,
        "stays": simulation.population.exclusions.lines,
        "extras": extras,
    }
    population = simulation.population
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def store(name: str, array: NDArray[Any]) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)

        archive.writestr(_HEADER, json.dumps(header, indent=2))
        for name, content in scenario_files(simulation.scenario).items():
            archive.writestr(f"scenario/{name}", content)
        store("counts", simulation.counts)
        store("events", _renumbered(simulation.events, population.people.ids))
        for name, array in _agent_arrays(simulation).items():
            store(name, array[..., population.rows])
        for name in _STAYS:
            store(f"stays_{name}", getattr(population.exclusions.stays, name)[:, population.rows])
        if stocks := simulation.inputs.stocks:
            store("stock_amounts", stocks.amounts)
            store("stock_totals", np.array(stocks.totals))
        if timers := [np.where(runs, left, STOPPED) for left, runs in _timers(simulation)]:
            store("timers", np.array(timers)[:, population.rows])
        for part, arrays in _keyed_arrays(simulation).items():
            for number, array in enumerate(arrays.values()):
                store(
                    f"{part}/{number}", array[..., population.rows] if part == "by_row" else array
                )


def read_checkpoint(
    file: Path | IO[bytes], threads: int | None, extensions: Mapping[str, Any] | None = None
) -> tuple[Simulation, Any]:
    """Return the run that a checkpoint holds, and its extras.

    `extensions` has the objects of its routes and actions, by their dotted keys.
    """
    if isinstance(file, Path) and not file.is_file():
        raise InputError(f"{file}: no such file. Check the path.")
    try:
        with zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{file}: has checkpoint format {header['format_version']}, and this abmsim "
                    f"reads up to {FORMAT_VERSION}. Upgrade abmsim."
                )
            seed, run = int(header["seed"]), int(header["run"])
            scenario = with_extensions(_read_scenario(archive, str(file)), extensions or {})
            simulation = Simulation(scenario, seed, run, threads=threads, record=header["record"])
            _restore(simulation, header, archive)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{file}: is damaged, or is not a checkpoint ({error}). Use another copy."
        ) from None
    return simulation, header.get("extras")


def _read_scenario(archive: zipfile.ZipFile, name: str) -> Scenario:
    files = {}
    for member in archive.infolist():
        if member.filename.startswith("scenario/") and member.file_size <= limits.ATTACHMENT_BYTES:
            files[member.filename.removeprefix("scenario/")] = archive.read(member)
    scenario = parse_scenario(files.pop(SCENARIO_FILE), name, files)
    if not isinstance(scenario, Scenario):
        raise ValueError("its scenario has no agents")
    return scenario


def _restore_stays(simulation: Simulation, lines: list[int | str], stored: Stored) -> None:
    population, bits = simulation.population, [it for it in lines if isinstance(it, int)]
    population.exclusions = Exclusions(simulation.scenario, population.size, bits)
    for name in _STAYS:
        array = getattr(population.exclusions.stays, name)
        array[:] = stored(f"stays_{name}", np.int32, array.shape)[:, population.people.ids]


def _is_sound(simulation: Simulation) -> bool:
    """Return whether every index is in bounds, since the kernels check none."""
    scenario, population = simulation.scenario, simulation.population
    return bool(
        population.people.state.max() < len(scenario.states)
        and all(
            simulation.space.holds(scenario, *points)
            for key, points in simulation.policy_state.by_row.items()
            if key[-1] == "points"
        )
        and contact_history.is_sound(simulation.policy_state, len(simulation.settings))
        and simulation.tally.is_sound
        and (population.loads.peak >= 0).all()
        and (population.entered >= 0).all()
        and all(
            -(title != AGE)
            <= it.codes.min()
            <= it.codes.max()
            <= (limits.AGE if title == AGE else 2 * population.size)
            for title, it in (population.columns.items() if population.years.size else ())
            if title != PLACE
        )
        and all(setting.is_sound(scenario, population) for setting in simulation.settings.values())
    )


def _restore(simulation: Simulation, header: dict[str, Any], archive: zipfile.ZipFile) -> None:
    population, states = simulation.population, len(simulation.scenario.states)

    def stored(name: str, dtype: Any, shape: tuple[int, ...] | None) -> NDArray[Any]:
        with archive.open(f"{name}.npy") as member:
            array: NDArray[Any] = np.lib.format.read_array(member, allow_pickle=False)
            member.read()  # the checksum is tested at the end of a member
        if array.dtype != (array.dtype if dtype is None else dtype) or array.shape != (
            shape or array.shape
        ):
            raise ValueError(f"{name} does not fit the scenario")
        return array

    if header["format_version"] >= 4:
        _restore_stays(simulation, header["stays"], stored)
    elif "isolation_left.npy" in archive.namelist():
        stays_from_countdowns(simulation, header, stored)
    for name in (it for it in population.traits if f"trait_{it}.npy" in archive.namelist()):
        population.writable(name)
    is_first_format = header["format_version"] == 1
    for name, array in _agent_arrays(simulation).items():
        array[...] = stored(name, array.dtype, array.shape)[..., population.people.ids]
    for part, arrays in _keyed_arrays(simulation).items():
        for number, key in enumerate(header.get("notes", {}).get(part, ())):
            array = stored(f"{part}/{number}", None, None)
            array = array.take(population.people.ids, -1) if part == "by_row" else array
            arrays[key if isinstance(key, str) else tuple(key)] = array
    if header["format_version"] < 3:
        separate_bookings(simulation.policy_state)
    if header["format_version"] < 4:
        stays_from_policy_state(simulation)
    if not _is_sound(simulation):
        raise ValueError("an agent is outside the space or the states")
    if timers := _timers(simulation):
        known = stored("timers", np.uint16, (len(timers), population.size))
        population.people.timers[:] = STOPPED
        for (left, runs), steps in zip(timers, known, strict=True):
            np.copyto(left, steps[population.people.ids], where=runs)
    simulation.step = int(header["step"])
    if simulation.scenario.reseed is not None and (last := simulation.step):
        population.root, _ = key_after(
            simulation.scenario, simulation.seed, simulation.run, last - 1
        )
    counts = stored("counts", np.int64, (simulation.step + 1, states + 1))
    simulation.history = History(population.people, counts)
    events = stored("events", FIRST_EVENT if is_first_format else EVENT, None)
    events = events_with_settings(events) if is_first_format else events
    simulation.history.add_events(_renumbered(events, population.rows))
    simulation.current = np.bincount(population.people.state, minlength=states)
    simulation.history.uncounted_infections = int(header["uncounted_infections"])
    simulation.policy_state.ledger = {name: float(left) for name, left in header["ledger"].items()}
    in_force = tuple(
        Active(
            name, strength, tuple(map(tuple, table_values)), *(it and tuple(it) for it in places)
        )
        for name, strength, table_values, *places in header["in_force"]
    )
    simulation.policy = stored_policy(simulation.scenario, header, in_force)
    if isinstance(town := population.columns, Columns) and population.years.size:
        population.columns = Columns(town.recipe, town.codes, town.sites)
    if stocks := simulation.inputs.stocks:
        stocks.amounts = stored("stock_amounts", np.float64, stocks.amounts.shape)
        shape = simulation.step + 1, len(simulation.scenario.stocks)
        stocks.totals = list(stored("stock_totals", np.float64, shape))
    simulation.inputs.read(simulation.step + 1, simulation.current, simulation.recent)
    simulation.impose(in_force)
