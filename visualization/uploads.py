"""Files from the browser, which may neither read the server's files nor take all its memory."""

from collections.abc import Mapping

from abmsim.engine.run.memory import bytes_needed
from abmsim.errors import InputError
from abmsim.files.archives import unzip
from abmsim.scenario.documents.layers import scenario_among
from abmsim.scenario.loading import load_agent_scenario, parse_scenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan

SCENARIO_MEGABYTES = 16
CASES_MEGABYTES = 100
RUN_MEGABYTES = 256
MOST_STEPS = 100_000
MOST_COMPARED_COUNTS = 20_000_000


def read_scenario(files: Mapping[str, bytes]) -> Scenario:
    """Return the scenario among `files`, the rest of which are the files that it names."""
    for archive in [name for name in files if name.lower().endswith(".zip")]:
        unpacked = unzip(files[archive], archive, SCENARIO_MEGABYTES * 2**20)
        files = {name: content for name, content in files.items() if name != archive} | unpacked
    name = scenario_among(files, ", ".join(files) or "The upload")
    scenario = load_agent_scenario(parse_scenario(files[name], name, files))
    check_size(scenario, name)
    return scenario


def check_size(scenario: Scenario, name: str) -> None:
    """Refuse a scenario that is too large for a server that others share."""
    if scenario.step_count > MOST_STEPS:
        raise InputError(
            f"{name}: steps: {scenario.step_count:,} is over the app's limit of {MOST_STEPS:,}. "
            "Use fewer, or `abmsim run`."
        )
    needed = bytes_needed(scenario, record=isinstance(scenario.space, Plan)) / 2**20
    if needed > RUN_MEGABYTES:
        raise InputError(
            f"{name}: initial: {scenario.population:,} people may need {needed:,.0f} MB, and the "
            f"app's limit is {RUN_MEGABYTES} MB. Use fewer, or `abmsim run`."
        )


def check_comparison(scenario: Scenario, runs: int) -> None:
    """Refuse a comparison whose counts would not fit."""
    most = MOST_COMPARED_COUNTS // (2 * (scenario.step_count + 1) * (len(scenario.states) + 1))
    if runs > most:
        raise InputError(
            f"Runs: the app's limit for this scenario is {most:,}. Use fewer, or `abmsim compare`."
        )
