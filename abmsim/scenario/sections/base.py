"""What every part of a scenario file has in common."""

import inspect
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from abmsim.errors import suggestion
from abmsim.scenario.sections.guarantees import Guarantee


class KeyProblem(ValueError):
    """A mistake at `key`, a dotted path below the section that is being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def check_names(key: str, names: Iterable[str], known: Collection[str], noun: str) -> None:
    """Check that each of `names` is known, and is given once."""
    seen = set()
    for name in names:
        if name not in known:
            raise KeyProblem(key, f"unknown {noun} '{name}'. {suggestion(name, known)}")
        if name in seen:
            raise KeyProblem(key, f"'{name}' is listed twice. Remove one.")
        seen.add(name)


def optional(default: Any) -> Any:
    """Return a key that a saved scenario leaves out while it has its default."""
    return Field(default=default, json_schema_extra={"is_optional": True})


@dataclass(frozen=True)
class AlsoGivenAs:
    """Marks another type that a key's validator accepts, so that the typed form accepts it too."""

    kind: Any


def listed(value: object) -> object:
    """Return a single name as a list of one, and any other value as it is."""
    return [value] if isinstance(value, str) else value


NameList = Annotated[list[str], BeforeValidator(listed), AlsoGivenAs(str)]
Names = Annotated[NameList, Field(min_length=1)]


class Section(BaseModel):
    """A TOML table with fixed keys. It is strict: `true` and "3" are not numbers."""

    model_config = ConfigDict(
        frozen=True, strict=True, allow_inf_nan=False, extra="forbid", defer_build=True
    )

    def guarantees(self) -> Guarantee:
        """Return what the engine's shortcuts may assume of this section: by default, nothing."""
        return Guarantee.NONE

    @classmethod
    def file_keys(cls) -> list[str]:
        """Return the section's keys, as a file spells them."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def meanings(cls) -> dict[str, str]:
        """Return each key's meaning from the docstrings, for the app's forms and the manual."""
        texts = (inspect.cleandoc(it.__doc__ or "") for it in reversed(cls.__mro__))
        listed = "".join(text.partition("Attributes:")[2] for text in texts)
        entries = re.findall(r"(?m)^    (\w+): (.*(?:\n        .*)*)", listed)
        return {key: " ".join(words.split()) for key, words in entries}

    @classmethod
    def check_keys_known(cls, keys: Iterable[object]) -> None:
        """Refuse the first key that the section lacks, and suggest the nearest that it has."""
        known = cls.file_keys()
        for key in (str(key) for key in keys if key not in known):
            raise KeyProblem(key, f"unknown key. {suggestion(key, known)}")

    @model_validator(mode="before")
    @classmethod
    def _name_the_nearest_key(cls, table: Any) -> Any:
        if isinstance(table, dict):
            cls.check_keys_known(table)
        return table
