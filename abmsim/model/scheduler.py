"""The `mesa` engine: a step taken by calling each Person's own methods on a stock MultiGrid."""

import numpy as np

from abmsim.engine.kernels.random import Purpose
from abmsim.engine.run.agent_step import AgentStep
from abmsim.engine.run.scheduler import Order, Steps
from abmsim.model.body import Body
from abmsim.model.world import World


class MesaScheduler:
    """A scheduler that takes one step at a time, through the agents."""

    def __init__(self, world: World, bodies: list[Body]) -> None:
        self._world, self._bodies = world, bodies

    def take_steps(self, order: Order) -> Steps:
        """Take one step."""
        world, people = self._world, [body.agent for body in self._bodies]
        population = world.simulation.population
        world.agent_step = agent_step = AgentStep(order, population)
        try:
            strengths = np.array([person.infectiousness() for person in people], np.float32)
            agent_step.spread(strengths[population.people.ids].astype(np.float64))
            for person in people:
                person.step()
            for person in people:
                person.advance()
            first = self._bodies[0].one_of(len(people), Purpose.TURN)  # matters where zones fill
            for person in people[first:] + people[:first]:
                person.move()
        finally:
            world.agent_step = None
            for body in self._bodies:
                body.forget_step()
        return agent_step.finish()
