"""Small scenarios for formulas."""

import numpy as np
import pandas as pd

from abmsim.scenario.loading import load_agent_scenario

MIXED = {"all": {"kind": "matrix", "contacts": 1}}


def sir(changes=None, **sections):
    """A well-mixed SIR with rates. Whole sections are replaced, and None removes one."""
    document = {
        "name": "test",
        "steps": 30,
        "states": ["S", "I", "R"],
        "infectious": ["I"],
        "initial": {"S": 380, "I": 20},
        "parameters": {"beta": 0.4, "gamma": 0.2},
        "settings": MIXED,
        "transitions": {
            "S": {"I": {"rate": "beta", "contact": True}},
            "I": {"R": {"rate": "gamma"}},
        },
    } | sections
    return load_agent_scenario({k: it for k, it in document.items() if it is not None}, changes)


def survival(rate, people=20_000, changes=None, **sections):
    """People who leave S for R at a rate, and meet nobody."""
    transitions = {"S": {"R": {"rate": rate}}}
    return sir(changes, **{"initial": {"S": people}, "transitions": transitions} | sections)


def with_ages(people, changes=None, **sections):
    """Agents whose ages go round from 0 to 89, and of whom every third is a nurse."""
    rows = np.arange(people)
    agents = pd.DataFrame({"age": rows % 90, "role": np.where(rows % 3, "other", "nurse")})
    return sir(
        changes, **{"agents": agents, "initial": {"I": 10}, "formulas": {"years": "age"}} | sections
    )
