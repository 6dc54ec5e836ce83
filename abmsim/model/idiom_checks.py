"""Mesa idioms that would have no effect here. Each is refused, with its remedy."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.policy import Policy, of_kind, values_in_force
from abmsim.errors import InputError
from abmsim.model.shared_run import SharedRun
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.sections.interventions import Change


def refuse_new_seed(method: str, seed: Any) -> None:
    """Refuse a seed that was given to one of Mesa's methods for resetting its generators."""
    if seed is not None:
        raise InputError(
            f"{method}: A run's draws all follow from the seed that it started with, so a new one "
            "would change nothing. Make a new model with rng=SEED. For draws of your own, assign "
            "to model.rng."
        )


class Parameters(dict[str, float]):
    """The values in force. It refuses changes, which would not reach the run."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "model.parameters cannot be changed. Call model.set_parameter(name, value), or take a "
            "copy with dict(model.parameters)."
        )

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = clear = setdefault = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def check_grid(run: SharedRun) -> None:
    """Refuse a grid whose shape was changed."""
    if run.grid is None:
        return
    declared = {"torus": run.simulation.scenario.is_torus, **run.cells._asdict()}
    for key in ("torus", "width", "height"):
        if (value := getattr(run.grid, key)) != declared[key]:
            raise InputError(
                f"grid.{key} was set to {value}, but the scenario decides that. Make the model "
                f'with changes={{"space.{key}": {value}}}.'
            )


def check_attributes(
    simulation: Simulation, attributes: Mapping[str, Any], seen: dict[str, str]
) -> None:
    """Refuse a user's attribute that has a parameter's name, and was set to another value."""
    scenario = simulation.scenario
    for name in attributes.keys() & {*scenario.parameters, *scenario.traits}:
        value = attributes[name]
        if seen.get(name) != repr(value) and plain_value(value) not in _values_of(simulation, name):
            raise InputError(
                f"model.{name} = {value!r} does not change the scenario's {name}. Call "
                f"model.set_parameter('{name}', {value!r}), or give your attribute another name."
            )
        seen[name] = repr(value)


def _values_of(simulation: Simulation, name: str) -> list[Any]:
    """Return a parameter's or trait's value in the next step, and in step 0 its declared one."""
    scenario = simulation.scenario
    declared = value = {**scenario.parameters, **scenario.traits}[name]
    policy = Policy(scenario, simulation.policy.triggered)
    in_force = policy.in_force(simulation.step + 1, simulation.current)
    if name in scenario.parameters:
        nobody = dict.fromkeys(scenario.traits, np.zeros(0)) | simulation.inputs.values
        value = values_in_force(scenario, in_force, nobody, lambda *_: np.zeros(0))[name]
    else:
        for _, change in of_kind(scenario, in_force, Change):
            value = change.targets(simulation.values).get(name, value)
    forms = [value, *[declared] * (simulation.step == 0)]
    return [it.model_dump(exclude_none=True) if hasattr(it, "model_dump") else it for it in forms]
