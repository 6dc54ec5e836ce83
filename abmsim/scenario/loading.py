"""From a name, a file, a mapping or an upload to a checked scenario."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from abmsim.errors import InputError, suggestion
from abmsim.scenario import limits
from abmsim.scenario.checks.whole import check_scenario
from abmsim.scenario.documents.attaching import Given, attach, attach_graphs
from abmsim.scenario.documents.changes import apply_change, with_dotted_keys
from abmsim.scenario.documents.layers import (
    Document,
    Layer,
    as_text,
    layers_of,
    locate,
    merge,
    origin,
    parse,
    read_layer,
    with_ancestors,
)
from abmsim.scenario.documents.messages import first_problem
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.saving import attachments_of, to_document
from abmsim.scenario.schema import Attachment, Scenario
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.equations import EQUATION_SCHEMAS, EquationScenario
from abmsim.scenario.typed import EquationsDict, ScenarioDict

AnyScenario = Scenario | EquationScenario
Source = str | Path | ScenarioDict | EquationsDict | Mapping[str, Any] | AnyScenario
Changes = Mapping[str, Any] | None
WHOLE_SCENARIO_KEYS = frozenset({"extends", "states", "model"})
By = str | tuple[str, Sequence[Any]] | None


def load_scenario(source: Source, changes: Changes = None) -> AnyScenario:
    """Return a checked scenario of any model.

    Args:
        source: A bundled name, a path, a mapping of a file's keys, or a loaded scenario.
        changes: New values, by parameter name or dotted path.
    """
    changes = _checked(changes)
    if isinstance(source, str | Path | Mapping):
        return _build(layers_of(source), changes, {})
    if not isinstance(source, Scenario | EquationScenario):
        raise InputError(
            f"A scenario is a bundled name or a path, or a mapping, not {source!r:.60}."
        )
    if not changes:
        return source
    return _build(
        [Layer(source.name, None, to_document(source))], changes, {**attachments_of(source)}
    )


def _checked(changes: object) -> Mapping[str, Any]:
    if not isinstance(changes, Mapping | None):
        raise InputError(f"changes: must be a mapping of names to values, not {changes!r:.60}.")
    return changes or {}


def load_stored_scenarios(paths: Iterable[Path]) -> list[AnyScenario]:
    """Return the scenarios of a results folder, reading a file that they share once."""
    shared: Given = {}
    return [_build(layers_of(path), None, shared) for path in paths]


def load_agent_scenario(source: Source, changes: Changes = None) -> Scenario:
    """Return a checked scenario, refusing one of an equation model."""
    scenario = load_scenario(source, changes)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario.name}: has equations, not agents. Choose an agent scenario.")
    return scenario


def load_policy(base: Scenario, source: Source, changes: Changes) -> Scenario:
    """Return a policy to compare with `base`, to which `changes` have been made already.

    A file that has neither `extends` nor `states` is laid over the base.
    """
    if isinstance(source, str | Path):
        layer = read_layer(locate(source))
        if _is_partial(layer):
            source, changes = _laid_over(base, layer, {}), None
    return load_agent_scenario(source, changes)


def _is_partial(layer: Layer) -> bool:
    return not layer.document.keys() & WHOLE_SCENARIO_KEYS


def _laid_over(base: Scenario, layer: Layer, given: Given) -> AnyScenario:
    under = Layer(base.name, None, to_document(base))
    return _build([under, layer], None, {**attachments_of(base), **given})


def with_options(changes: Changes, steps: int | None, by: By = None) -> Mapping[str, Any]:
    """Return `changes`, with the number of steps and the breakdown among them, if given."""
    changes = {**_checked(changes), **({} if steps is None else {"steps": steps})}
    if by is None:
        return changes
    if not isinstance(by, str) and (not isinstance(by, tuple | list) or len(by) != 2):
        raise InputError(f'by: must be a column, as "age" or ("age", [0, 20, 65]), not {by!r}.')
    breakdown = {"by": by} if isinstance(by, str) else {"by": by[0], "bands": by[1]}
    return changes | {"breakdown": breakdown}


def parse_scenario(
    content: bytes, name: str, files: Mapping[str, bytes], base: Scenario | None = None
) -> AnyScenario:
    """Return the scenario in `content`, which may name `files` but nothing on disk.

    With a `base`, it is read as `load_policy` reads a file.
    """
    if len(content) > limits.SCENARIO_BYTES:
        raise InputError(f"{name}: larger than the limit of {limits.SCENARIO_BYTES >> 20} MB.")
    layer = Layer(name, None, parse(as_text(content, name), name))
    given = {file: Attachment(file, data) for file, data in files.items()}
    if base is not None and _is_partial(layer):
        return _laid_over(base, layer, given)
    return _build(with_ancestors(layer), None, given)


def _build(layers: list[Layer], changes: Changes, given: Given) -> AnyScenario:
    top = layers[-1]
    document = merge(layers)
    if isinstance(document.get("uncertain"), dict):
        document["uncertain"] = with_dotted_keys(document["uncertain"])
    if top.document.get("name") is None:
        document["name"] = Path(top.name).stem[: limits.NAME_LENGTH]
    try:
        schema = _schema(document)
        for layer in layers:  # merging drops a key that is None, so a misspelt one would pass
            unset = (key for key, value in layer.document.items() if value is None)
            schema.check_keys_known(key for key in unset if key != "extends")
        for key, value in (changes or {}).items():
            path = apply_change(document, key, value, schema.file_keys())
            change: Any = value if isinstance(value, Mapping) else {}
            for part in reversed(path):
                change = {part: plain_value(change)}
            layers = [*layers, Layer(f"{top.name} (with {key} changed)", Path(), change)]
        attachments, graphs = attach(document, layers, given)
        try:
            scenario = schema.model_validate(document)
        except ValidationError as error:
            raise first_problem(error, document) from None
        if isinstance(scenario, Scenario):
            scenario.attachments.update(attachments)
            attach_graphs(scenario, graphs)
            check_scenario(scenario)
            for key in (
                key
                for key in changes or ()
                if key.removeprefix("parameters.") in scenario.particles
            ):
                raise KeyProblem(key, "is drawn from the posterior. Scale it by an intervention.")
    except KeyProblem as problem:
        culprit = origin(layers, problem.key.split(" ")[0].split(".")) or top
        refusal = InputError(": ".join(filter(None, [culprit.name, problem.key, str(problem)])))
        refusal.key, refusal.reason = problem.key, str(problem)
        raise refusal from None
    return scenario


def _schema(document: Document) -> type[AnyScenario]:
    schemas: dict[str, type[AnyScenario]] = {"agents": Scenario, **EQUATION_SCHEMAS}
    model = str(document.get("model", "agents"))
    if model not in schemas:
        raise KeyProblem("model", f"unknown model '{model}'. {suggestion(model, schemas)}")
    return schemas[model]
