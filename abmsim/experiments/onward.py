"""Making a scenario repeat the runs that fit, so that whatever it changes comes after them."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from abmsim.engine.run.past import past_altered
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.experiments.fitted import Fitted
from abmsim.frames import all_counts, count_titles
from abmsim.scenario.checks.policies import fixed_parameters
from abmsim.scenario.documents.changes import declared_value
from abmsim.scenario.drawing import spread_draws, with_draws
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Change
from abmsim.scenario.sections.traits import Banded
from abmsim.scenario.sections.uncertainty import FITTED_VALUES, PAST_COLUMNS

_NO_PART_IN_THE_PAST = (
    *("name", "description", "about", "labels", "controls", "explained", "steps", "seed"),
    *("outcomes", "breakdown", "costs", "limits", "people_per_agent"),
    *("start_date", "posterior", "past", "calibration", "reseed"),
)
_MOST_NAMED = 5


def continuing(scenario: Scenario, fitted: Fitted, varied: Collection[str] = ()) -> Scenario:
    """Return a scenario whose runs go on from a calibration's. A search will set `varied` keys.

    New interventions start after the counts, and parameters keep their fitted values until then.
    Any other change stays as it is, and is refused if it alters the past.
    """
    fitted, until = fitted.with_code_of(scenario), fitted.scenario.step_count
    if scenario.step_count <= until:
        raise InputError(f"--onward: the counts end in step {until}. Give more --steps.")
    changes: dict[str, Any] = {"start_date": fitted.scenario.start_date}
    scenario = load_agent_scenario(scenario, changes)
    differing = [*differences(scenario, fitted), *map(plain_name, varied)]
    fitted_values = _fitted_values(scenario, fitted, differing)
    changed = [key for key in dict.fromkeys(differing) if plain_name(key) not in fitted_values]
    policies = _after_the_counts(scenario, fitted)
    if fitted_values:  # first, so that the other interventions act on the values that it gives
        policies = {
            FITTED_VALUES: {"kind": "change", "end": until + 1, "set": fitted_values},
            **policies,
        }
    changes = {"interventions": policies} | repeating(scenario, fitted, changed)
    scenario = load_agent_scenario(scenario, changes)
    if changed or fitted_values:
        require_same_past(scenario, fitted)
    return scenario


def repeating(scenario: Scenario, fitted: Fitted, changed: list[str]) -> dict[str, Any]:
    """Return the changes that give a scenario the values and random numbers of the fitted runs."""
    changes: dict[str, Any] = {
        "posterior": fitted.particles.assign(**fitted.checks),
        "past": {"seed": fitted.seed, "until": fitted.scenario.step_count, "changed": changed},
    }
    if scenario.town is not None and scenario.town.seed is None:
        changes["population.seed"] = fitted.seed
    return changes


def require_same_past(scenario: Scenario, fitted: Fitted) -> None:
    """Refuse a scenario that alters any count of the likeliest particles' runs, before a study.

    Each run of the study is checked against its own checksums later.
    """
    assert scenario.past is not None
    for particle, expected in fitted.with_code_of(scenario).likeliest_runs.items():
        drawn = {key: column[particle] for key, column in scenario.particles.items()}
        run = round(drawn[PAST_COLUMNS["run"]])
        drawn |= {key: it[0] for key, it in spread_draws(scenario, fitted.seed, [run]).items()}
        simulation = Simulation(with_draws(scenario, drawn), fitted.seed, threads=None)
        simulation.advance(scenario.past.until)
        found = dict(zip(count_titles(scenario), all_counts(simulation).T, strict=True))
        for name, counts in expected.items():
            is_dropped = name in (*fitted.scenario.outcomes, *fitted.scenario.daily_costs)
            differs = counts != found.get(name, counts if is_dropped else 0)
            if differs.any():
                what = f"{name} from step {differs.argmax()}"
                raise past_altered(scenario, scenario.past.changed, what)


def notes_on_the_past(scenarios: Sequence[Scenario]) -> list[str]:
    """Return how far the runs repeat ones that fit, and which changes wait until then."""
    if (past := scenarios[0].past) is None:
        return []
    if altered := [it for it in scenarios if it.past and it.past.counterfactual]:
        return [
            f"Counterfactual: {it.name} is not what happened. It repeats the fitted runs with "
            f"other {', '.join(it.past.changed)}, and assumes that nobody reacts to that."
            for it in altered[:_MOST_NAMED]
            if it.past
        ] + ["So are the others that alter the past."] * (len(altered) > _MOST_NAMED)
    if scenarios[0].step_count <= past.until:
        return ["Each repeats a run that fits."]
    policies = (it.interventions.get(FITTED_VALUES) for it in scenarios)
    fitted_values = {
        name: value for it in policies if isinstance(it, Change) for name, value in it.set.items()
    }
    notes = [f"Up to step {past.until:,} each repeats a run that fits. New policies start later."]
    if fitted_values:
        values = (
            f"{k} = {it:g}" if isinstance(it, int | float) else k for k, it in fitted_values.items()
        )
        notes.append(
            f"Changed values apply from step {past.until + 1:,}. Until then they are as in the "
            f"calibration: {', '.join(values)}."
        )
    return notes


def plain_name(key: str) -> str:
    """Return a parameter's or a trait's key without its section."""
    return key.removeprefix("uncertain.").removeprefix("parameters.").removeprefix("traits.")


def differences(scenario: Scenario, fitted: Fitted) -> Iterator[str]:
    """Yield the keys that differ from the calibration's, except new parameters and policies."""
    old, new = to_document(fitted.scenario), to_document(scenario)
    for document in (old, new):
        traits = {name: str(it) for name, it in document.pop("traits", {}).items()}
        document["parameters"] = document.get("parameters", {}) | traits
        if document.get("population", {}).get("seed") == fitted.seed:
            del document["population"]["seed"]
    for section in ("parameters", "interventions"):
        known = old.setdefault(section, {})
        new[section] = {name: it for name, it in new.get(section, {}).items() if name in known}
    drawn = set(map(plain_name, fitted.keys))
    for key in _differing_keys(old, new):
        if key.split(".")[0] not in _NO_PART_IN_THE_PAST and plain_name(key) not in drawn:
            yield key.removeprefix("parameters.")
    for name, file in scenario.attachments.items():
        if name != scenario.posterior and (
            file.content != fitted.scenario.attachments.get(name, file).content
        ):
            yield file.origin


def _differing_keys(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key in old | new:
        before, after = old.get(key, {}), new.get(key, {})
        if key == "uncertain":
            yield from (f"{key}.{it}" for it in before | after if before.get(it) != after.get(it))
        elif key in old and key in new and isinstance(before, dict) and isinstance(after, dict):
            yield from (f"{key}.{it}" for it in _differing_keys(before, after))
        elif before != after:
            yield key


def _fitted_values(scenario: Scenario, fitted: Fitted, keys: list[str]) -> dict[str, Any]:
    """Return the fitted value of each of `keys` that a `change` intervention can set."""
    old = fitted.scenario
    settable = {
        *old.parameters,
        *(k for k, it in old.traits.items() if not isinstance(it, Banded | str)),
    }
    settable &= {*scenario.parameters, *scenario.traits}
    settable -= {*fixed_parameters(scenario), *map(plain_name, [*old.uncertain, *fitted.keys])}
    document = to_document(old)
    return {it: declared_value(document, it) for it in map(plain_name, keys) if it in settable}


def _after_the_counts(scenario: Scenario, fitted: Fitted) -> dict[str, Any]:
    """Return the interventions as plain tables, none that is new starting within the counts."""
    until, policies = fitted.scenario.step_count, {}
    for name, policy in scenario.interventions.items():
        if name == FITTED_VALUES:  # from an earlier --onward
            continue
        policies[name] = to_document(policy)
        if name not in fitted.scenario.interventions and scenario.step_at(policy.start) <= until:
            has_ended = policy.end is not None and scenario.step_at(policy.end) <= until
            if has_ended or policy.repeat is not None:
                raise InputError(
                    f"{scenario.name}: interventions.{name}: is new, and lies in the time of "
                    f"the counts. Start it after step {until}."
                )
            policies[name]["start"] = until + 1
    return policies
