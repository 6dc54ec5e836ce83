"""One run's line list, and the households that had a case."""

from typing import Any

import numpy as np
import pandas as pd

from abmsim import frames
from abmsim.engine.responses.stages import FIRST_COLUMN, stages_noted
from abmsim.engine.run.simulation import Simulation
from abmsim.scenario.attachments.columns import BLANK, Column
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.population import HOUSEHOLD
from abmsim.scenario.susceptibility import moves_by_policies


def household_column(scenario: Scenario) -> str | None:
    """Return the column of households, unless there is none or its members come and go."""
    named = scenario.line_list and scenario.line_list.household
    title = named or (HOUSEHOLD if HOUSEHOLD in scenario.listed_columns else None)
    return title if scenario.demography is None else None


def _latest(events: pd.DataFrame, cases: pd.DataFrame, person: str, exact: bool) -> pd.Series:
    """Return, for each event, the row of `cases` that is a person's last infection up to then."""
    begun = cases[["agent", "step"]].rename(columns={"agent": person}).reset_index(names="case")
    known = events[[person, "step"]].dropna().astype("int64").reset_index(names="event")
    linked = pd.merge_asof(known, begun, on="step", by=person, allow_exact_matches=exact)
    return linked.set_index("event")["case"].reindex(events.index)


def _cases(simulation: Simulation) -> pd.DataFrame:
    """Return the infections, each with the step of every stage and the codes of its columns."""
    scenario, cases = simulation.scenario, frames.infections_frame(simulation)
    log = stages_noted(simulation.policy_state).astype(np.int64)
    stages = pd.DataFrame(log[:, :FIRST_COLUMN], columns=["step", "agent", "state"])
    stages["agent"] += 1
    stages["case"] = _latest(stages, cases, "agent", exact=True)
    stages = stages.dropna().astype("int64")
    steps = stages.groupby(["case", "state"])["step"].min().unstack().reindex(cases.index)
    cases = cases[
        ["run", "step", "agent", "source", "origin", "ended", *["setting"] * ("setting" in cases)]
    ]
    firsts = stages.reset_index().groupby("case")["index"].min().reindex(cases.index)
    codes = np.vstack([log, np.full(log.shape[1], BLANK)])[
        firsts.fillna(-1).astype(int), FIRST_COLUMN:
    ]
    more = {f"stage {code}": steps.get(code, np.nan) for code in range(len(scenario.states))}
    more |= {f"code {title}": codes[:, at] for at, title in enumerate(scenario.listed_columns)}
    return cases.assign(**more)


def _stage_states(scenario: Scenario) -> list[str]:
    """Return the states of an infection, and those in which one can end."""
    infected = scenario.infected_states
    moves = [*((it.source, it.target) for it in scenario.edges), *moves_by_policies(scenario)]
    ends = {target for source, target in moves if source in infected}
    return [state for state in scenario.states if state in infected or state in ends]


def _time(scenario: Scenario, steps: pd.Series) -> Any:
    """Return steps as dates; or without a `start_date`, as days."""
    days = steps.astype(float) * scenario.step_days
    if scenario.start_date is None:
        return days
    return pd.Timestamp(scenario.start_date) + pd.to_timedelta((days * 86_400).round(), "s")


def _values(column: Column, codes: Any) -> Any:
    """Return the values of some codes of a column. A household of the past may be gone by now."""
    if not column.is_numeric:
        return pd.Categorical.from_codes(codes, column.labels)
    numbers = column.values[codes.clip(max=len(column.labels))]
    return pd.array(numbers, "Int64") if column.is_whole else numbers


def line_list_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each infection: who, when, by whom, and the time of each stage."""
    scenario, cases = simulation.scenario, _cases(simulation)
    assert scenario.line_list is not None
    columns = {title: simulation.population.column(title) for title in scenario.listed_columns}
    ids = pd.Series(np.arange(1, scenario.population + 1), dtype="Int64")
    ids = pd.Series(frames.column_values(columns.pop("id"))) if "id" in columns else ids
    table = {
        "run": cases["run"],
        "id": ids.reindex(cases["agent"] - 1).array,
        **{title: _values(it, cases[f"code {title}"].to_numpy()) for title, it in columns.items()},
        "infected": _time(scenario, cases["step"]),
        "origin": cases["origin"],
        **({"setting": cases["setting"]} if "setting" in cases else {}),
        "infector": ids.reindex(cases["source"].fillna(0).astype(int) - 1).array,
        **{
            it: _time(scenario, cases[f"stage {scenario.states.index(it)}"])
            for it in _stage_states(scenario)
        },
    }
    if (onset := scenario.line_list.onset) is not None:
        onsets = cases[
            [f"stage {scenario.states.index(it)}" for it in scenario.members(onset)]
        ].min(axis=1)
        infectors = onsets.reindex(_latest(cases, cases, "source", exact=False)).to_numpy()
        table["serial_interval"] = (onsets - infectors) * scenario.step_days
    return pd.DataFrame(table)


def households_frame(simulation: Simulation) -> pd.DataFrame:
    """Return a row for each household whose outbreak is over, if it had anybody else to infect.

    It has the `contacts` of its first cases, and how many of those a housemate `infected`.
    """
    title, cases = household_column(simulation.scenario), frames.infections_frame(simulation)
    if title is None:
        return pd.DataFrame({"run": [], "contacts": [], "infected": []}, dtype="int64")
    column = simulation.population.column(title)
    cases["home"] = column.codes[cases["agent"] - 1]
    of_source = column.codes[cases["source"].fillna(1).astype(int) - 1]
    cases["at_home"] = cases["source"].notna() & (of_source == cases["home"])
    is_open = cases["ended"].isna().groupby(cases["home"]).transform("any")
    cases = cases[(cases["home"] != BLANK) & ~is_open].drop_duplicates("agent")
    is_first = cases["step"] == cases.groupby("home")["step"].transform("min")
    firsts = is_first.groupby(cases["home"]).sum()
    homes = pd.DataFrame(
        {
            "run": simulation.run,
            "contacts": column.sizes[firsts.index.to_numpy(int)] - firsts,
            "infected": (cases["at_home"] & ~is_first).groupby(cases["home"]).sum(),
        }
    )
    return homes[homes["contacts"] > 0].astype("int64").reset_index(drop=True)
