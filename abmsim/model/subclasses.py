"""Saving, loading and copying a model whose class has attributes, and an `__init__`, of its own."""

import copy
import inspect
import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from abmsim.engine.run.checkpoint import write_checkpoint
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.files.output import atomic

OPTIONS = ("engine", "threads", "person", "callback", "model_reporters", "agent_reporters")


@dataclass
class Loading:
    """A stored run, which the next model of a class uses whatever its `__init__` asks for."""

    cls: type
    simulation: Simulation
    options: Mapping[str, Any]
    model: Any = None


_LOADING: ContextVar[Loading | None] = ContextVar("loading", default=None)


@contextmanager
def loading(what: Loading) -> Iterator[None]:
    """Have a model that is made in this block use a stored run."""
    token = _LOADING.set(what)
    try:
        yield
    finally:
        _LOADING.reset(token)


def loading_into(model: Any) -> Loading | None:
    """Return the stored run, if this model is the one being loaded."""
    what = _LOADING.get()
    if what is not None and what.model is None and type(model) is what.cls:
        what.model = model
    return what if what is not None and what.model is model else None


def save(
    simulation: Simulation, attributes: Mapping[str, Any], path: Path, overwrite: bool
) -> None:
    """Write a checkpoint of a run, with those of the user's attributes that JSON can hold."""
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists. Choose another name, or overwrite=True.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist. Make it first.")
    with atomic(path) as scratch:
        write_checkpoint(simulation, scratch, _storable(attributes))


def is_uncopyable(thing: object) -> bool:
    """Return whether something is an open file, a lock or the like, which a branch must share."""
    try:
        copy.copy(thing)
    except TypeError:
        return True
    return False


def _storable(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes that JSON holds exactly, and the names of the others."""
    kept, left_out = {}, []
    for name, value in attributes.items():
        plain = value.item() if isinstance(value, np.generic) else value
        try:
            again = json.loads(json.dumps(plain))
        except (TypeError, ValueError, RecursionError):
            again = ...
        if type(again) is type(plain) and again == plain:
            kept[name] = plain
        else:
            left_out.append(name)
    return {"attributes": kept, "left_out": left_out}


def stored_attributes(extras: Any, path: object) -> dict[str, Any]:
    """Return the user's attributes in a checkpoint, and warn of any that were left out."""
    if not isinstance(extras, dict) or not isinstance(extras.get("attributes"), dict):
        return {}
    if left_out := extras.get("left_out"):
        warnings.warn(
            f"{path} does not hold the model's {', '.join(map(str, left_out))}: only numbers, "
            "text, and lists and dicts of those are saved. To keep everything, use pickle.",
            stacklevel=3,
        )
    return dict(extras["attributes"])


def arguments_for(
    cls: type, base: type, given: Mapping[str, Any], saved: Mapping[str, Any], run: Simulation
) -> dict[str, Any]:
    """Return a class's arguments: the `given` ones, or else its `saved` attributes."""
    parameters = inspect.signature(cls).parameters.values()
    named = [it for it in parameters if it.kind in (it.POSITIONAL_OR_KEYWORD, it.KEYWORD_ONLY)]
    own = {it.name for it in named} - set(inspect.signature(base).parameters)
    for key in given.keys() - own - {*OPTIONS}:
        raise InputError(f"{key}: is not an option of load. To change the run, use branch().")
    values = {**{name: saved[name] for name in own & saved.keys()}, **given}
    of_the_run = {"scenario": run.scenario, "seed": run.seed, "rng": run.seed}
    for name in (it.name for it in named if it.default is it.empty and it.name not in values):
        if name not in of_the_run:
            raise InputError(f"{cls.__name__} needs {name}. Give it: load(path, {name}=...).")
        values[name] = of_the_run[name]
    return {it.name: values[it.name] for it in named if it.name in values}
