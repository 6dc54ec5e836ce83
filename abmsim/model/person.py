"""The rules for one person, in plain Python. The kernels give exactly the same results."""

import math

from abmsim.engine.kernels.random import Purpose, named_purpose
from abmsim.model import state_changes
from abmsim.model.agent_view import AgentView
from abmsim.model.indoors import IndoorMove
from abmsim.model.surroundings import Surroundings
from abmsim.model.transitions import Transition

RULES = ("step", "advance", "infectiousness", "contacts", "chance", "next_state", "move", "load")
"""What only the `mesa` engine asks of a person."""


class Person(AgentView):
    """One agent. To change a rule, subclass this and run it with `engine="mesa"`.

    In a step, the model asks everyone for their `infectiousness`, then has everyone `step`, which
    only decides, then `advance`, and last `move`.
    """

    def draw(self, purpose: str) -> float:
        """Return a number in [0, 1) that depends only on the run, step, agent and `purpose`."""
        return self._person_data.uniform(named_purpose("user", purpose))

    @property
    def load(self) -> float:
        """The viral load, which rises straight to its peak and then falls straight to 0."""
        if (infection := self._person_data.infection) is None:
            return 0.0
        (peak, age), course = infection, self._person_data.run.rules.load
        if age < course.rise:
            return peak * (age / course.rise)
        return peak * max(0, 1 - (age - course.rise) / course.fall)

    def infectiousness(self) -> float:
        """Return what a contact's chance of infection is multiplied by."""
        me = self._person_data
        if self.state not in me.scenario.infectious or not me.can_meet_anybody:
            return 0.0
        return me.transmission_at(self.load) * me.mask_emission * me.own_infectiousness

    def contacts(self) -> list["Person"]:
        """Return the infectious people in range in the space, at the start of the step."""
        if self._person_data.scenario.space is None:
            return []
        around = Surroundings(self._person_data)
        return [
            other
            for other in self.model.grid.iter_cell_list_contents(around.cells_in_reach)
            if isinstance(other, Person) and other is not self
            if around.strength_of(other) > 0 and around.is_in_range(other)
        ]

    def chance(self, target: str, probability: float) -> float:
        """Return the probability of an open transition to `target`, given the scenario's."""
        return probability

    def next_state(self) -> str | None:
        """Return the state to enter, or None: one draw against the open transitions, in order."""
        uniform, total = self._person_data.uniform(Purpose.TRANSITION), 0.0
        for transition, probability in self._probabilities().items():
            total += self.chance(transition.target, probability)
            if uniform < total:
                self._person_data.chosen = transition
                return transition.target
        return None

    def _probabilities(self) -> dict[Transition, float]:
        """Return the open transitions' chances. Rates fire together, and share in proportion."""
        amounts = {
            transition: self._amount(transition)
            for transition in self._person_data.transitions
            if self._is_open(transition)
        }
        rates = sum(amount for transition, amount in amounts.items() if transition.is_rate)
        any_fires = -math.expm1(-rates)
        return {
            transition: any_fires * (amount / rates) if transition.is_rate and rates else amount
            for transition, amount in amounts.items()
        }

    def _is_open(self, transition: Transition) -> bool:
        me = self._person_data
        if transition.after is not None and self.timer(transition.after) != 0:
            return False
        return not transition.needs_contact or bool(
            Surroundings(me).sources_of(transition) or me.exposure_elsewhere(transition)
        )

    def _amount(self, transition: Transition) -> float:
        """Return an open transition's probability, or its rate in this step."""
        me, around = self._person_data, Surroundings(self._person_data)
        amount = me.own_amount(transition, self.load)
        if not transition.needs_contact:
            return amount
        strengths = [around.strength_of(other) for other in around.sources_of(transition)]
        if me.scenario.contact_rule == "any":  # a second contact adds nothing
            strengths = [max(strengths)]
        if not transition.is_rate:
            return 1 - math.prod(1 - min(amount * strength, 1) for strength in strengths)
        in_space = around.weight * sum(strengths) if strengths else 0.0
        return amount * (in_space + me.exposure_elsewhere(transition))

    def step(self) -> None:
        """Decide on this step's transition. Nothing that others can see changes yet."""
        me = self._person_data
        if state_changes.is_direct_step(me):
            return
        me.contacts = self.contacts() if state_changes.needs_contacts(me) else []
        state_changes.react_to_contacts(me)
        me.decision = self.next_state()

    def advance(self) -> None:
        """Take the transition that `step` decided on."""
        state_changes.carry_out_decision(self._person_data)

    def move(self) -> None:
        """Move, by chance: to somewhere nearby, or now and then to anywhere."""
        me, around = self._person_data, Surroundings(self._person_data)
        state_changes.current_step(me, "move")
        if me.scenario.space is None:
            return
        if around.is_indoors:
            IndoorMove(me).take()
        elif around.decides_to_move():
            me.go_to(around.anywhere() if around.goes_far() else around.nearby())
