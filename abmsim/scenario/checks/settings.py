"""Checks of the settings against the people in them, and against all that names them."""

from typing import Any

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.checks.population import check_bands
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.guarantees import Guarantee
from abmsim.scenario.sections.settings import SPACE, Matrix, Network
from abmsim.scenario.sections.spaces import Still


def anonymous_settings(scenario: Scenario) -> list[str]:
    """Return the settings that cannot say who infected whom."""
    settings = scenario.all_settings.items()
    return [name for name, it in settings if Guarantee.NAMES_CONTACTS not in it.guarantees()]


def require_infectors(scenario: Scenario, purpose: str) -> None:
    """Refuse something that follows chains of infection, if a setting cannot name an infector."""
    for name in anonymous_settings(scenario):
        raise InputError(
            f"{scenario.name}: settings.{name}: does not say who infected whom, which {purpose} "
            "needs."
        )


def check_setting_names(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake that shows without reading any file."""
    _check_declarations(scenario)
    _check_transitions(scenario)
    for name, policy in scenario.interventions.items():
        named = getattr(policy, "settings", None) or ()
        check_names(f"interventions.{name}.settings", named, scenario.all_settings, "setting")
        for traced in {*scenario.searches.get(name, (0, {}))[1]} & {*anonymous_settings(scenario)}:
            raise KeyProblem(
                f"interventions.{name}.chance.{traced}", "does not say who met whom. Leave it out."
            )
    scopes = set()
    for name, scope in scenario.confinements.items():
        scopes.add(scope)
        if sum(map(bool, scopes)) > limits.ISOLATION_SCOPES:
            raise KeyProblem(
                f"interventions.{name}.settings",
                f"isolation may have {limits.ISOLATION_SCOPES} different lists, with those of "
                "tests, tracing and closures of some groups. Reuse one.",
            )


def _check_declarations(scenario: Scenario) -> None:
    if not scenario.all_settings:
        raise KeyProblem("space", "is missing. Add it, or some [settings].")
    if SPACE in scenario.settings:
        raise KeyProblem(f"settings.{SPACE}", "is the name of [space] itself. Choose another.")
    if len(scenario.all_settings) > limits.SETTINGS:
        raise KeyProblem(
            "settings", f"the limit is {limits.SETTINGS}, with the space. Remove some."
        )
    if scenario.space is None and not isinstance(scenario.movement, Still):
        raise KeyProblem("movement", "needs a [space]. Add one, or remove it: movement = false.")


def _check_transitions(scenario: Scenario) -> None:
    space, lists = scenario.space, set()
    is_weighted = space is not None and (space.weight != 1 or bool(space.days))
    reason = "with [settings]" if scenario.settings else "with a weight" if is_weighted else ""
    if any(getattr(it, "off_in", None) for it in scenario.interventions.values()):
        reason = reason or "with masks that come off"
    if reason and scenario.contact_rule == "any":
        raise KeyProblem("contact_rule", f'{reason}, hazards add. Write "each".')
    for key, _, _, transition in scenario.edges:
        if reason and transition.contact and transition.rate is None:
            raise KeyProblem(
                f"{key}.probability",
                f"{reason}, hazards add, so a transition by contact needs a rate. For a chance p "
                "from one contact in a day, write rate = −ln(1 − p).",
            )
        check_names(f"{key}.via", transition.via or (), scenario.all_settings, "setting")
        if transition.contact and not scenario.via(transition):
            raise KeyProblem(key, f'takes air only if it names it. Add via = ["{scenario.air}"].')
        if isinstance(transition.contact, list):
            known = [*scenario.states, *scenario.totals]
            check_names(f"{key}.contact", transition.contact, known, "state or total")
            for name in transition.contact:
                if not set(scenario.members(name)) & set(scenario.infectious):
                    raise KeyProblem(
                        f"{key}.contact", f"'{name}' is not infectious. Add it to infectious."
                    )
            lists.add(frozenset(scenario.sources(transition)))
            if len(lists) > limits.SOURCE_LISTS:
                raise KeyProblem(
                    f"{key}.contact", f"the limit is {limits.SOURCE_LISTS} different lists."
                )


def check_setting_files(scenario: Scenario) -> None:
    """Read each setting's columns and files, which raises at the first mistake in them."""
    for name, setting in scenario.settings.items():
        if isinstance(setting, Network):
            scenario.network(name)
        if isinstance(setting, Matrix) and setting.by is not None and setting.bands is not None:
            _check_matrix(scenario, name, setting.by, setting.bands)


def _check_matrix(scenario: Scenario, name: str, title: str, bands: list[Any]) -> None:
    key, given = f"settings.{name}", scenario.given_matrix(name)
    if len(given.contacts) != len(given.bands):
        raise KeyProblem(
            f"{key}.matrix",
            f"has {len(given.contacts)} rows, and there are {len(given.bands)} bands. Give a row "
            "and a column for each band, or the matrix's own lower ends as matrix_bands.",
        )
    check_bands(scenario, key, title, bands)
    if given.bands != bands:
        if isinstance(bands[0], str):
            raise KeyProblem(f"{key}.bands", "must be lower ends, since the matrix has those.")
        check_bands(scenario, key, title, given.bands)
