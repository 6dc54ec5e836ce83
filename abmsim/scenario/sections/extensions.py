"""Routes and actions that users write in Python, as parts of a scenario.

A file only ever holds their names. The objects come from Python, so no scenario file is executed.
"""

import dataclasses
import inspect
from abc import ABC, abstractmethod
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from abmsim.scenario.sections.base import KeyProblem, optional
from abmsim.scenario.sections.base_setting import Setting
from abmsim.scenario.sections.guarantees import EVERYTHING, OF_A_POLICY, Guarantee
from abmsim.scenario.sections.outcomes import QUARANTINED
from abmsim.scenario.sections.quantities import Identifier
from abmsim.scenario.sections.responses import Confining


class Extension(ABC):
    """An object of a user's own that stands for a section of a scenario."""

    @abstractmethod
    def _section(self) -> dict[str, Any]:
        """Return the keys of its section."""


class Code(str):
    """The name of an extension, which carries the object wherever the scenario is copied."""

    __slots__ = ("extension",)
    extension: Any

    def __new__(cls, extension: Any) -> Self:
        """Name it after its class or function. A dataclass's fields are part of the name."""
        name = getattr(extension, "__name__", type(extension).__name__)
        name = repr(extension) if dataclasses.is_dataclass(extension) else name
        code = super().__new__(cls, name)
        code.extension = extension
        return code

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, (self.extension,)

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def section_with(given: Any) -> Any:
    """Return a section as a table, if it is an extension, or a table that has one as its `code`."""
    table = given if isinstance(given, dict) else {"code": given}
    extension = table.get("code")
    if isinstance(extension, type) and issubclass(extension, Extension):
        raise ValueError(
            f"is the class {extension.__name__}. Give an object: {extension.__name__}()."
        )
    if not isinstance(extension, Extension):
        return given
    return extension._section() | table | {"code": Code(extension)}  # noqa: SLF001


def function_section(given: Any) -> Any:
    """Return a section of [functions] as a table, if it is a function or has one as its `code`."""
    table = given if isinstance(given, dict) else {"code": given}
    if isinstance(function := table.get("code"), str) and table is given:
        return given
    if not inspect.isfunction(getattr(function, "py_func", function)):
        raise ValueError(f"must be a Python function, given from Python, not {function!r:.60}.")
    return table | {"code": Code(function)}


def _code(given: object) -> str:
    if not isinstance(given, str):
        raise ValueError(f"must be an abmsim.Route or an abmsim.Action, not {given!r:.60}.")
    return given


NamedCode = Annotated[str, PlainValidator(_code)]


class PythonRoute(Setting):
    """A route of infection that is written in Python, as an `abmsim.Route`.

    Attributes:
        code: The object. A saved scenario has only its name, and cannot run without it.
    """

    kind: Literal["route"]
    code: NamedCode

    def guarantees(self) -> Guarantee:
        """Return what the engine sees to itself: a route only gives exposures, which it bounds."""
        return EVERYTHING.without(
            Guarantee.IDLE_WITHOUT_SOURCES,
            Guarantee.SAME_TABLES_IN_EVERY_RUN,
            Guarantee.NAMES_CONTACTS,
        )


class PythonAction(Confining):
    """An action between steps that is written in Python, as an `abmsim.Action`.

    Attributes:
        kind: An action of your own.
        code: The object. A saved scenario has only its name, and cannot run without it.
        counts: The series that it counts. They are taken from the object.
        keeps_home: Whether it can keep people at home. That is taken from the object.
    """

    kind: Literal["action"]
    code: NamedCode
    counts: list[Identifier] = Field(default_factory=list)
    keeps_home: bool = optional(False)

    @model_validator(mode="after")
    def _can_honour_every_key(self) -> Self:
        declared = self.code.extension._section() if isinstance(self.code, Code) else {}  # noqa: SLF001
        for key in (key for key, value in declared.items() if getattr(self, key, None) != value):
            raise KeyProblem(
                key,
                f"differs from what {self.code} declares. Change the class, or replace the whole "
                "intervention.",
            )
        if self.ramp is not None:
            raise KeyProblem(
                "ramp",
                "means nothing for an action. Have it read a parameter, and ramp that with a "
                'kind = "change".',
            )
        if not self.keeps_home and (self.settings is not None or self.adherence != 1):
            raise KeyProblem(
                "adherence" if self.settings is None else "settings",
                "is for an action whose class has keeps_home = True. Remove it.",
            )
        return self

    @property
    def series(self) -> tuple[str, ...]:  # type: ignore[override]
        """The shared series that it adds to: those whom it keeps at home are in quarantine."""
        return (QUARANTINED,) * self.keeps_home

    @property
    def sends_home(self) -> bool:
        """Whether it ever asks anybody to stay away."""
        return self.keeps_home

    def guarantees(self, is_in_force: bool = True) -> Guarantee:
        """Return what the engine ensures, since an action changes people only through its step."""
        acting = OF_A_POLICY.without(Guarantee.PASSIVE, when=is_in_force or self.keeps_home)
        return acting.without(Guarantee.KEEPS_NOBODY_AWAY, when=self.keeps_home)
