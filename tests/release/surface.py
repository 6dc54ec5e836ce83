"""What a program can rely on: public names and arguments, flags, and scenario keys."""

import dataclasses
import inspect
from contextlib import suppress
from importlib import import_module
from typing import Literal, get_args, get_origin
from unittest.mock import patch

import numpy as np
import pandas as pd
import typer

import abmsim
from abmsim.cli import main
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import Section
from abmsim.scenario.sections.equations import EQUATION_SCHEMAS

# What the copyable scripts in scenarios/ take from below `abmsim`.
_USED_BY_SCRIPTS = {
    "data.jhu": ["at_hand", "population"],
    "plots.fuzzy": ["plot_memberships", "plot_r0", "plot_trajectory"],
    "plots.papers": ["plot_panels", "plot_snapshots"],
    "reproduction.claims": ["Findings"],
    "reproduction.report": ["NO_REPORTS", "publish"],
}


def signature(function):
    return [
        [it.name, it.kind.name, _default(it.default)]
        for it in inspect.signature(function).parameters.values()
        if it.name != "self"
    ]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return getattr(value, "__name__", None) or repr(value)


def _members(cls):
    """What abmsim itself gives a class, with the arguments of each method."""
    is_data = dataclasses.is_dataclass(cls)
    found = {field.name: None for field in dataclasses.fields(cls)} if is_data else {}
    for base in reversed(cls.__mro__):
        for name, member in vars(base).items() if base.__module__.startswith("abmsim") else ():
            if not name.startswith("_"):
                is_method = inspect.isfunction(member) or isinstance(member, classmethod)
                found[name] = signature(getattr(cls, name)) if is_method else None
    return found


def returned_objects(folder):
    """One of each class that users get from a call, though they never name it."""
    small = {"steps": 2, "seed": 1}
    run = abmsim.run("office", record=True, **small)
    ill = np.round(100 * np.exp(-(((np.arange(140) - 60) / 25) ** 2))) + 1
    cases = pd.DataFrame(
        {"date": pd.date_range("2021-01-01", periods=140), "new_cases": ill, "new_deaths": ill // 9}
    )
    vary, quick = {"recovery": (0.1, 1)}, {"particles": 20, "simulations": 200, "seed": 1}
    markov = abmsim.fit_markov(cases, population=1e5)
    markov.save(folder)
    levers = {"changes": {"costs.infections": 1, "limits.peak": 999}, "candidates": 2, "runs": 2}
    return {
        "Result.printed": run.printed,
        "r0()": abmsim.r0("boarding-school", seed=1, cases=100),
        "rt()": abmsim.rt(cases, {"mean": 5, "sd": 2}),
        "forecast()": (forecast := abmsim.forecast(cases, recent_weeks=1)),
        "hubverse()": abmsim.hubverse(forecast, "06"),
        "sensitivity()": abmsim.sensitivity("boarding-school", vary, samples=8, **small),
        "optimise()": abmsim.optimise("boarding-school", vary, **levers, **small),
        "report()": abmsim.report(folder),
        "EpidemicModel.people": (model := abmsim.EpidemicModel("office", rng=1)).people,
        "EpidemicModel.counts": model.counts,
        "compare()": abmsim.compare("facility", {"radius": 1}, runs=2, **small),
        "sweep()": abmsim.sweep("facility", {"radius": [1]}, **small),
        "Result.transmission": run.transmission,
        "Result.building": run.building,
        "mean_field()": abmsim.mean_field("seir", changes={"steps": 1}),
        "fit_sir()": abmsim.fit_sir(cases, population=1e5, periods=1),
        "fit_markov()": markov,
        "backtest()": abmsim.backtest(cases, start="2021-03-07", end="2021-03-14"),
        "calibrate()": abmsim.calibrate("boarding-school", cases[:4], vary, **quick),
        "load()": abmsim.load(folder),
    }


def _contents(thing):
    """The columns and `attrs` of a table, or else an object's members."""
    if isinstance(thing, pd.DataFrame):
        return dict.fromkeys([*thing, *(f"attrs.{key}" for key in thing.attrs)])
    return _members(type(thing)) | ({"__fspath__": None} if hasattr(thing, "__fspath__") else {})


def python_names(folder):
    things = {name: getattr(abmsim, name) for name in abmsim.__all__}
    for module, used in _USED_BY_SCRIPTS.items():
        things |= {f"{module}.{it}": getattr(import_module(f"abmsim.{module}"), it) for it in used}
    names = dict.fromkeys(things)
    for name, thing in things.items():
        with suppress(ValueError, TypeError):  # an exception or a constant has no signature
            names[name] = None if name == "Result" else signature(thing)  # users make no Result
        if inspect.isclass(thing):
            names |= {f"{name}.{member}": how for member, how in _members(thing).items()}
    for name, thing in returned_objects(folder).items():
        names |= {f"{name}.{member}": how for member, how in _contents(thing).items()}
    return names


def commands():
    """Each command's arguments in order, and its flags, with their defaults."""
    with patch.object(typer.Typer, "__call__", autospec=True) as called:
        main([])
    found, waiting = {}, [("abmsim", typer.main.get_command(called.call_args.args[0]))]
    while waiting:
        name, command = waiting.pop()
        waiting += [(f"{name} {n}", it) for n, it in getattr(command, "commands", {}).items()]
        found[name] = {}
        for index, given in enumerate(command.params):
            is_flag = given.param_type_name == "option"
            for key in [*given.opts, *given.secondary_opts] if is_flag else [f"argument {index}"]:
                found[name][key] = "required" if given.required else repr(given.default)
    return found


def _keys_in(annotation, path):
    """Yield the keys and the fixed choices that a value of some type may have."""
    if inspect.isclass(annotation) and issubclass(annotation, Section):
        fields = annotation.model_fields
        path += f"({get_args(fields['kind'].annotation)[0]})" if "kind" in fields else ""
        for name, field in fields.items():
            key = f"{path}.{field.alias or name}"
            yield key, "required" if field.is_required() else _plain_default(field)
            yield from _keys_in(field.annotation, key)
    elif get_origin(annotation) is Literal:
        yield from ((f"{path} = {choice}", "choice") for choice in get_args(annotation))
    else:
        for part in get_args(annotation):
            yield from _keys_in(part, path + ".NAME" * (get_origin(annotation) is dict))


def _plain_default(field):
    default = field.get_default(call_default_factory=True)
    return "table" if isinstance(default, Section) else repr(default)


def scenario_keys():
    """Each key's defaults, of which it has several if tables of several forms have it."""
    found = {}
    for model, schema in {"agents": Scenario, **EQUATION_SCHEMAS}.items():
        for key, default in _keys_in(schema, model):
            found[key] = sorted({*found.get(key, ()), default})
    return found
