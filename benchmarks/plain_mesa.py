"""The two agent models as a Mesa user would write them: the yardstick for abmsim's speed."""

from collections import Counter

import mesa
from mesa.space import ContinuousSpace, MultiGrid

INFECTIOUS = {"I", "CS", "CV", "CSa"}
NEIGHBOURS = [(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1) if dx or dy]
TIMERS = {
    "illness": ({"I"}, 21, 49),
    "immunity": ({"Sa", "CSa"}, 90, 120),
    "carriage": ({"CS", "CV", "CSa"}, 2, 5),
}
COMPLIANCE = 0.5
INFECTION = 0.75 * (1 - COMPLIANCE)
# Those of svisa-ca-figures: the target, its probability, and what it waits for.
TRANSITIONS = {
    "S": [("I", INFECTION, "contact"), ("CS", 0.08, None), ("V", 0.007, None)],
    "I": [("D", 0.0005, None), ("Sa", 0.8, "illness"), ("CSa", 1, "illness")],
    "V": [("I", INFECTION * 0.008, "contact"), ("CV", 0.08, "contact"), ("S", 0.001, None)],
    "Sa": [("CSa", 0.08, "contact"), ("S", 0.75, "immunity")],
    "CS": [("I", INFECTION, "contact"), ("CV", 0.007, None), ("S", 1, "carriage")],
    "CV": [("I", INFECTION * 0.008, "contact"), ("CS", 0.001, None), ("V", 1, "carriage")],
    "CSa": [("CS", 0.75, "immunity"), ("Sa", 1, "carriage")],
    "D": [],
}


class Resident(mesa.Agent):
    def __init__(self, model, state):
        super().__init__(model)
        self.state = self.next_state = None
        self.due = {}
        self.enter(state)

    def enter(self, state):
        for timer, (states, shortest, longest) in TIMERS.items():
            if state in states and self.state not in states:
                self.due[timer] = self.model.steps + self.random.randint(shortest, longest)
        self.state = state

    def step(self):
        cellmates = self.model.grid.get_cell_list_contents([self.pos])
        contact = any(other.state in INFECTIOUS and other is not self for other in cellmates)
        uniform, self.next_state = self.random.random(), None
        for target, probability, needs in TRANSITIONS[self.state]:
            if needs is None or (
                contact if needs == "contact" else self.model.steps >= self.due[needs]
            ):
                uniform -= probability
                if uniform < 0:
                    self.next_state = target
                    return

    def advance(self):
        if self.next_state:
            self.enter(self.next_state)
        if self.state != "D" and self.random.random() >= COMPLIANCE:
            (x, y), (dx, dy) = self.pos, self.random.choice(NEIGHBOURS)
            last = self.model.grid.width - 1
            self.model.grid.move_agent(self, (min(max(x + dx, 0), last), min(max(y + dy, 0), last)))


class Town(mesa.Model):
    """`svisa-ca-figures` on a stock MultiGrid."""

    def __init__(self, initial, side=1600, rng=None):
        super().__init__(rng=rng)
        self.grid = MultiGrid(side, side, torus=False)
        for state, count in initial.items():
            for agent in Resident.create_agents(self, count, state):
                cell = self.random.randrange(side), self.random.randrange(side)
                self.grid.place_agent(agent, cell)
        self.counts = []

    def step(self):
        self.agents.do("step")
        self.agents.do("advance")
        self.counts.append(Counter(self.agents.get("state")))


class Visitor(mesa.Agent):
    def __init__(self, model, infected):
        super().__init__(model)
        self.infected = self.infected_next = infected
        self.susceptibility = self.random.uniform(0.1, 0.3)
        self.mobility = self.random.uniform(0.2, 0.4)

    def step(self):
        if not self.infected:
            near = self.model.space.get_neighbors(self.pos, 1.5)
            if any(other.infected for other in near):
                self.infected_next = self.random.random() < self.susceptibility

    def advance(self):
        self.infected = self.infected_next
        if self.random.random() < self.mobility:
            if self.random.random() < 0.8:
                last = self.model.space.width - 1e-9
                pos = tuple(min(max(at + self.random.uniform(-2, 2), 0), last) for at in self.pos)
            else:
                pos = self.model.anywhere()
            self.model.space.move_agent(self, pos)


class Facility(mesa.Model):
    """`facility` on a ContinuousSpace."""

    def __init__(self, side=200, rng=None):
        super().__init__(rng=rng)
        self.space = ContinuousSpace(side, side, torus=False)
        for index in range(301):
            self.space.place_agent(Visitor(self, infected=index == 0), self.anywhere())
        self.counts = []

    def anywhere(self):
        return self.random.random() * self.space.width, self.random.random() * self.space.height

    def step(self):
        self.agents.do("step")
        self.agents.do("advance")
        self.counts.append(sum(self.agents.get("infected")))
