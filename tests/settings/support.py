"""Small scenarios with settings."""

import numpy as np
import pandas as pd

from tests.support import scenario

INFECTION = {"I": {"rate": "infection", "contact": True}}
ONE_STEP = {"I": {"R": {"probability": 1}}}


def declared(settings, people=None, changes=None, **sections):
    """An SIR with no space. `people` and any `edges` may be tables or graphs."""
    files = {
        f"settings.{name}.edges": setting["edges"]
        for name, setting in settings.items()
        if "edges" in setting
    }
    plain = {name: it | {"edges": ""} if "edges" in it else it for name, it in settings.items()}
    given = {} if people is None else {"agents": people}
    given |= {"initial": sections.pop("initial")} if "initial" in sections else {}
    defaults = {
        "contact_rule": "each",
        "space": False,
        "movement": False,
        "transitions": {"S": INFECTION, "I": {"R": {"rate": "recovery"}}},
    }
    return scenario(defaults | sections | {"settings": plain} | given | files | (changes or {}))


def town(size=60, seed=0, **sections):
    """People with homes, friends and ages."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame(
        {
            "state": rng.choice(["S", "I"], size, p=[0.85, 0.15]),
            "home": rng.integers(size // 3, size=size),
            "age": rng.integers(90, size=size),
        }
    )
    pairs = np.unique(np.sort(rng.integers(1, size + 1, (2 * size, 2)), axis=1), axis=0)
    settings = {
        "home": {"kind": "groups", "by": "home"},
        "friends": {
            "kind": "network",
            "edges": pd.DataFrame(pairs[pairs[:, 0] < pairs[:, 1]], columns=["source", "target"]),
            "weight": 0.3,
        },
        "ages": {"kind": "matrix", "by": "age", "bands": [0, 40], "matrix": [[2, 1], [0.5, 1]]},
    }
    return declared(settings, people, **{"steps": 10, "step_length": "3 hours", **sections})
