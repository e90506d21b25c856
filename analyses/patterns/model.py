"""A set of patterns with all that applying it needs, as versioned JSON."""

import json
from collections.abc import Mapping, Sequence
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from uoms.analyses.patterns.options import MAX_WORD_LENGTH
from uoms.core.errors import InputError
from uoms.core.validation import validate_fields
from uoms.detectors.base.detector import Params
from uoms.detectors.families.sax.normalising import MAX_SMOOTHING, Scope
from uoms.detectors.families.sax.words import MAX_ALPHABET, MIN_ALPHABET, Sax, Words, read_words

FORMAT_VERSION = 1
MAX_PATTERNS = 200
MAX_FRAME = 10**9

_MUST_AGREE = ("frame", "word_length", "alphabet", "scope")


class Encoding(Params):
    """How readings become words."""

    frame: int = Field(ge=1, le=MAX_FRAME, description="Steps in a frame.")
    step_seconds: float | None = Field(
        default=None, ge=1e-6, le=1e12, description="Null if the steps were not a fixed time."
    )
    word_length: int = Field(ge=1, le=MAX_WORD_LENGTH)
    alphabet: int = Field(ge=MIN_ALPHABET, le=MAX_ALPHABET)
    scope: Scope
    smoothing: float = Field(default=0, ge=0, le=MAX_SMOOTHING)
    flat: float = Field(default=0.01, ge=0)

    @model_validator(mode="after")
    def _has_a_step_for_each_symbol(self) -> Self:
        if self.word_length > self.frame:
            raise ValueError(
                f"word_length is {self.word_length:,}, and a frame has only {self.frame:,} steps. "
                "Give at most that"
            )
        return self

    @property
    def sax(self) -> Sax:
        return Sax(self.frame, self.word_length, self.alphabet)


class SavedPatterns(Encoding):
    """A pattern model: the usual words, and the threshold for the distance from them."""

    format: Literal["uoms-patterns"] = "uoms-patterns"
    format_version: Literal[1] = 1
    threshold: float = Field(ge=0, le=1e12, description="A score above it is an anomaly.")
    patterns: tuple[str, ...] = Field(min_length=1, max_length=MAX_PATTERNS)

    @field_validator("patterns")
    @classmethod
    def _drop_repeats(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        """Drop repeats by text: two words at distance 0 can be unequally far from a third."""
        return tuple(dict.fromkeys(patterns))

    @model_validator(mode="after")
    def _are_words(self) -> Self:
        letters = self.sax.letters
        for pattern in self.patterns:
            if len(pattern) != self.word_length or not set(pattern) <= set(letters):
                raise ValueError(
                    f"The pattern {pattern!r:.60} is not {self.word_length} letters from a to "
                    f"{letters[-1]}"
                )
        return self

    @property
    def words(self) -> Words:
        return read_words(self.patterns)

    def distances(self) -> list[list[float]]:
        return list(self.sax.distances(self.words, self.words).tolist())

    def to_json(self) -> bytes:
        fields = self.model_dump()
        heading = {name: fields[name] for name in ("format", "format_version")}
        return f"{json.dumps(heading | fields, indent=1)}\n".encode()

    def merged(self, others: Sequence["SavedPatterns"]) -> "SavedPatterns":
        """Add the others' patterns, and keep this model's threshold, smoothing and flat."""
        for number, other in enumerate(others, 2):
            timed = ("step_seconds",) if self.step_seconds and other.step_seconds else ()
            for name in (*_MUST_AGREE, *timed):
                if (own := getattr(self, name)) != (theirs := getattr(other, name)):
                    raise InputError(
                        f"The models cannot be merged: {name} is {own} in the first, and {theirs} "
                        f"in number {number}. Find their patterns again with the same options."
                    )
        return self.edited(add=[pattern for other in others for pattern in other.patterns])

    def edited(
        self,
        remove: Sequence[str | int] = (),
        add: Sequence[str] = (),
        threshold: float | None = None,
    ) -> "SavedPatterns":
        """Return a changed copy. `remove` takes patterns, or their numbers from 0."""
        by_name = {str(number): pattern for number, pattern in enumerate(self.patterns)}
        gone = [by_name.get(str(each), str(each)) for each in remove]
        if unknown := [each for each in gone if each not in self.patterns]:
            raise InputError(
                f"The model has no pattern {unknown[0]!r:.60}. Give one's letters, or its number "
                f"from 0 to {len(self.patterns) - 1}."
            )
        if not (patterns := [each for each in self.patterns if each not in gone] + list(add)):
            raise InputError("That would remove every pattern. Keep or add at least one.")
        changes = {
            "patterns": list(dict.fromkeys(map(str, patterns))),
            "threshold": self.threshold if threshold is None else threshold,
        }
        return validate_fields(SavedPatterns, self.model_dump() | changes, "The model's")


def read_model(source: object) -> SavedPatterns:
    """Read a model from JSON or its fields, or from a whole result that holds one."""
    if isinstance(source, str | bytes):
        try:
            source = json.loads(source)
        except (ValueError, RecursionError):
            source = None
    if isinstance(source, Mapping) and "model" in source:
        source = source["model"]
    if not isinstance(source, Mapping) or source.get("format") != "uoms-patterns":
        raise InputError(
            'This is not a pattern model, which is JSON with "format": "uoms-patterns". Give the '
            "patterns.json that finding patterns wrote."
        )
    if isinstance(version := source.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"The pattern model has format {version}, and this uoms reads up to format "
            f"{FORMAT_VERSION}. Upgrade uoms."
        )
    return validate_fields(SavedPatterns, source, "The model's")
