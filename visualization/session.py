"""What a tab has set up. It is kept in the page's address, and checked when it comes back."""

import json
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from abmsim.errors import InputError
from abmsim.scenario import limits

from . import catalogue

MOST_POLICIES = 6
_MOST_BYTES = 200_000

Words = Annotated[str, Field(max_length=200)]
Values = Annotated[dict[Words, float | list[float]], Field(max_length=200)]
Files = dict[str, bytes]


class _StrictModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Policy(_StrictModel):
    """The baseline or a `source` scenario, with other `values` and with further interventions."""

    name: Words
    source: Words | None = None
    values: Values = {}
    measures: Annotated[dict[Words, dict[str, Any]], Field(max_length=20)] = {}


class Room(_StrictModel):
    """A painted plan, the text of each of its boxes, and the measures that are ticked."""

    drawing: Annotated[str, Field(max_length=10_000)] = ""
    typed: dict[Words, Words] = {}
    measures: list[Words] = ["window", "filter", "masks"]


class Setup(_StrictModel):
    """All that a link restores. `basics` are the people, the first cases and the days."""

    page: Literal["Start", "Room", "Watch", "Compare", "Data", "Fuzzy"] = "Start"
    scenario: Words
    values: Values = {}
    basics: dict[Literal["people", "first_cases", "days"], Annotated[int, Field(ge=0)]] = {}
    policies: Annotated[list[Policy], Field(max_length=MOST_POLICIES)] = []
    seed: Annotated[int, Field(ge=0, le=limits.SEED)]
    runs: int | None = None
    room: Room = Room()

    def turned_to(self, scenario: str, **parts: Any) -> "Setup":
        """Return the set-up for another scenario, with values, policies and runs reset."""
        fresh: dict[str, Any] = {"values": {}, "basics": {}, "policies": [], "runs": None}
        return self.model_copy(update={"scenario": scenario, **fresh, **parts})


@dataclass(frozen=True, eq=False)
class Session:
    """A tab's set-up, and what was uploaded to it, by the name under which it is listed."""

    setup: Setup
    store: Callable[[Callable[["Session"], "Session"]], None]
    scenarios: dict[str, Any] = field(default_factory=dict)
    policy_files: dict[str, Files] = field(default_factory=dict)

    def changed(self, **parts: Any) -> "Session":
        """Return a copy with the given fields of its set-up changed, without storing it."""
        return replace(self, setup=self.setup.model_copy(update=parts))

    def change(self, **parts: Any) -> None:
        """Change the given fields of the set-up, and store it."""
        self.store(lambda now: now.changed(**parts))

    def choose(self, scenario: str, **parts: Any) -> None:
        """Turn to another scenario."""
        if scenario not in self.scenarios:
            catalogue.named(scenario)  # a refusal comes now, and not in the drawing of a page
        self.store(lambda now: replace(now, setup=now.setup.turned_to(scenario, **parts)))

    @property
    def declared(self) -> Any:
        """The chosen scenario, as its file has it."""
        name = self.setup.scenario
        return self.scenarios[name] if name in self.scenarios else catalogue.named(name)


def to_address(setup: Setup) -> str:
    """Return a set-up encoded as the fragment of a URL, the part after its #."""
    packed = zlib.compress(setup.model_dump_json(exclude_defaults=True).encode(), 9)
    return f"{setup.page.lower()}/{urlsafe_b64encode(packed).decode().rstrip('=')}"


def from_address(address: str) -> Setup:
    """Return the set-up that a URL's fragment encodes."""
    try:
        packed = urlsafe_b64decode(address[: 2 * _MOST_BYTES].partition("/")[2] + "==")
        text = zlib.decompressobj().decompress(packed, _MOST_BYTES)
        return Setup.model_validate(json.loads(text))
    except (ValueError, zlib.error, ValidationError, RecursionError):
        raise InputError("This link is cut short or damaged. Ask for it again.") from None
