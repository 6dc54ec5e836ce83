"""The `mesa` engine: a step taken by calling each Person's own methods on a stock MultiGrid."""

import numpy as np

from abmsim.engine.kernels.random import Purpose
from abmsim.engine.run.agent_step import AgentStep
from abmsim.engine.run.scheduler import Order, Steps
from abmsim.model.person_data import PersonData
from abmsim.model.shared_run import SharedRun


class MesaScheduler:
    """A scheduler that takes one step at a time, through the agents."""

    def __init__(self, run: SharedRun, people: list[PersonData]) -> None:
        self._run, self._people = run, people

    def take_steps(self, order: Order) -> Steps:
        """Take one step."""
        run, agents = self._run, [person.agent for person in self._people]
        population = run.simulation.population
        run.agent_step = agent_step = AgentStep(order, population)
        try:
            strengths = np.array([agent.infectiousness() for agent in agents], np.float32)
            agent_step.spread(strengths[population.people.ids].astype(np.float64))
            for agent in agents:
                agent.step()
            for agent in agents:
                agent.advance()
            first = self._people[0].draw_below(
                len(agents), Purpose.TURN
            )  # matters where zones fill
            for agent in agents[first:] + agents[:first]:
                agent.move()
        finally:
            run.agent_step = None
            for person in self._people:
                person.clear_step()
        return agent_step.finish()
