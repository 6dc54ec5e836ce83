"""What a program can rely on: the counts of a seed, and public names, arguments and flags.

Run from a checkout of a release, this writes the files that the tests hold later versions to:

    python PATH/TO/surface.py FOLDER
"""

import dataclasses
import hashlib
import inspect
import json
import sys
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import typer

SEED = 20_240_601


def digest(table):
    """Numbers count to six decimals, since solvers of equations differ in their last bits."""
    rounded = table.round(dict.fromkeys(table.select_dtypes(float), 6))
    return hashlib.sha256(rounded.to_csv(index=False, lineterminator="\n").encode()).hexdigest()


def digests(name):
    import abmsim

    try:
        result = abmsim.run(name, seed=SEED, runs=2, record=True)
    except abmsim.InputError:  # equations have one run, and nobody to record
        numbers = abmsim.run(name).counts.select_dtypes("number")
        return {"counts": digest(numbers.map(lambda value: float(f"{value:.5g}")))}
    return {"counts": digest(result.counts), "infections": digest(result.infections)}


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
    import abmsim

    small = {"steps": 2, "seed": 1}
    run = abmsim.run("office", record=True, **small)
    ill = np.round(100 * np.exp(-(((np.arange(140) - 60) / 25) ** 2))) + 1
    cases = pd.DataFrame(
        {"date": pd.date_range("2021-01-01", periods=140), "new_cases": ill, "new_deaths": ill // 9}
    )
    vary, quick = {"recovery": (0.1, 1)}, {"particles": 20, "simulations": 200, "seed": 1}
    markov = abmsim.fit_markov(cases, population=1e5)
    markov.save(folder)
    return {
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


def python_names(folder):
    import abmsim

    names = {}
    for name in abmsim.__all__:
        thing = getattr(abmsim, name)
        names[name] = None
        with suppress(ValueError):  # an exception has no signature
            names[name] = None if name == "Result" else signature(thing)  # users make no Result
        if inspect.isclass(thing):
            names |= {f"{name}.{member}": how for member, how in _members(thing).items()}
    for name, thing in returned_objects(folder).items():
        names |= {f"{name}.{member}": how for member, how in _members(type(thing)).items()}
    return names


def commands():
    """Each command's arguments in order, and its flags, with their defaults."""
    from abmsim.cli import main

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


if __name__ == "__main__":
    import tempfile

    sys.path.insert(0, "")
    bundled = sorted(file.stem for file in Path("abmsim").rglob("bundled/*.toml"))
    with tempfile.TemporaryDirectory() as scratch:
        files = {
            "counts": {name: digests(name) for name in bundled},
            "python": python_names(scratch),
            "commands": commands(),
        }
    for stem, content in files.items():
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        Path(sys.argv[1], f"{stem}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
