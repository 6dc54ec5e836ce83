"""An outbreak in which the beds decide who dies, and have no effect on the infections."""

from tests.support import scenario

DAYS, SCALE = 14, 1000
QUICK = {"particles": 20, "simulations": 200, "seed": 1, "threads": 1}


def ward(changes=None):
    return scenario(
        changes,
        about="A ward. The values are illustrative, and not fitted to any outbreak.",
        steps=2 * DAYS,
        states=["S", "I", "H", "W", "R", "D"],
        infected=["I", "H", "W"],
        dead=["D"],
        initial={"S": 960, "I": 40},
        space=None,
        movement=None,
        settings={"all": {"kind": "matrix", "contacts": 1}},
        parameters={"beta": 0.4, "beds": 3},
        transitions={
            "S": {"I": {"rate": "beta", "contact": True}},
            "I": {"R": {"rate": 0.1}, "H": {"rate": 0.05}},
            "H": {"R": {"rate": 0.1}},
            "W": {"D": {"rate": 0.2}},
        },
        interventions={
            "hospital": {"kind": "capacity", "states": ["H"], "most": "beds", "overflow": "W"}
        },
        outcomes={"full": {"days": ["W"]}},
        explained={"step_length": "A test."},
    )
