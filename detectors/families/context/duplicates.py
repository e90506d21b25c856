"""Rows that were entered twice, and IDs that were used twice."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.base.reason import Reason, show, state
from uoms.detectors.families.context.base import ContextDetector, ContextParams
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.training import Training
from uoms.detectors.families.context.variables import Batch, Kind, Variable, find, hash_columns
from uoms.detectors.families.context.wording import RowWords
from uoms.detectors.preprocessing.cells import ABSENT, CellColumn
from uoms.detectors.preprocessing.series import Hashes
from uoms.table_io.base.names import listing
from uoms.table_io.types.ids import EXACT_IN_A_FLOAT

REMEMBERED_ROWS = 250_000
MAX_IDS = 3

_OF_ANY_REPEAT, _GREATEST = 5.5, 13.5
"""A repeat's surprise is this much more than minus the log of the share of repeats, up to that."""
_PER_CHANCE_REPEAT = 10
_LESS_FOR_THE_FIRST, _LESS_FOR_A_HABIT = 4, 2
_NEARLY_UNIQUE = 0.98


class Compared(NamedTuple):
    """Places among the cells' columns."""

    key: list[int]
    """Two rows that are equal in these repeat each other."""
    identity: list[int]
    """Two rows that are equal in these too are one record, which is only scored again."""
    whole: list[int]


@dataclass(frozen=True)
class Repeat(Term):
    """Finds a row that has the key of an uploaded row, and is another record."""

    key: Indices
    identity: Indices
    whole: Indices
    of_new: float
    keys: Hashes
    """The sorted keys of the latest uploaded rows. The next two fields follow this order."""
    identities: NDArray[np.uint32]
    rows: NDArray[np.uint32]
    repeats: Hashes
    """The sorted hashes of whole uploaded rows that share a key. The next two follow this order."""
    surprises: Floats
    partners: NDArray[np.uint32]

    @classmethod
    def fit(
        cls, training: Training, target: Variable, compared: Compared, *, remembers: bool
    ) -> Self:
        """Unless it `remembers` the uploaded keys, it knows only the repeats among them."""
        cells, (key, identity, whole) = training.every, compared

        def hashed(places: list[int], rows: Indices) -> Hashes:
            return hash_columns((cells[rows, place] for place in places), len(rows))

        order = np.lexsort([cells[:, -1], *(cells[:, each.first] for each in training.dates[:1])])
        if len(key) == 1:
            order = order[~np.isnan(cells[order, target.first])]
        hashes = hash_columns((cells[:, place] for place in key), len(cells))[order]
        by_key = np.argsort(hashes, kind="stable")
        hashes, rows = hashes[by_key], order[by_key]
        firsts = np.flatnonzero(np.append(True, hashes[1:] != hashes[:-1])[: len(hashes)])
        counts = np.diff(firsts, append=len(rows))
        chance = _PER_CHANCE_REPEAT * _by_chance(training, key) if len(key) > 1 else 0
        share = (len(rows) - len(firsts) + chance + 1) / len(cells)
        of_new = min(_OF_ANY_REPEAT - math.log(share), _GREATEST)
        # The latest come first, so that of rows that are wholly equal the copy's surprise is kept.
        shared = np.flatnonzero(np.repeat(counts, counts) > 1)[::-1][:REMEMBERED_ROWS]
        first, others = np.repeat(firsts, counts)[shared], np.repeat(counts, counts)[shared] - 1
        less = _LESS_FOR_THE_FIRST * (shared == first) + _LESS_FOR_A_HABIT * np.log(others)
        repeats, places = np.unique(hashed(whole, rows[shared]), return_index=True)
        latest = by_key[firsts] >= len(rows) - REMEMBERED_ROWS
        kept = firsts[latest & (counts < 3) & remembers]
        return cls(
            target=target,
            key=np.array(key, np.intp),
            identity=np.array(identity, np.intp),
            whole=np.array(whole, np.intp),
            of_new=of_new,
            keys=hashes[kept],
            identities=hashed(identity, rows[kept]).astype(np.uint32),
            rows=cells[rows[kept], -1].astype(np.uint32),
            repeats=repeats,
            surprises=np.maximum(of_new - less[places], 0),
            partners=cells[rows[(first + (shared == first))[places]], -1].astype(np.uint32),
        )

    @property
    def columns(self) -> list[int]:
        return list(self.whole.tolist())

    @property
    def precedence(self) -> float:
        """A repeated ID is the easier to look up."""
        return 2.0 * (len(self.key) == 1)

    def _match(self, batch: Batch) -> tuple[Floats, Indices]:
        """Give each row's surprise, and the number of the uploaded row that it repeats."""
        found, partners = np.zeros(len(batch)), np.zeros(len(batch), np.intp)
        places = find(self.keys, batch.hash(self.key))
        named = ~np.isnan(batch.cells[self.identity]).any(axis=0)
        known = np.flatnonzero((places < len(self.keys)) & named)
        identities = batch.hash(self.identity).astype(np.uint32)
        other = known[self.identities[places[known]] != identities[known]]
        found[other], partners[other] = self.of_new, self.rows[places[other]]
        if len(self.repeats):
            places = find(self.repeats, batch.hash(self.whole))
            known = np.flatnonzero(places < len(self.repeats))
            found[known] = self.surprises[places[known]]
            partners[known] = self.partners[places[known]]
        return found * (batch.cells[self.whole] != ABSENT).all(axis=0), partners

    def surprise(self, batch: Batch) -> Floats:
        return self._match(batch)[0]

    def keys_of(self, batch: Batch) -> tuple[Hashes, Flags]:
        """Give the hash of each row's key, and whether it has one."""
        keys = batch.cells[self.key]
        return batch.hash(self.key), (keys != ABSENT).all(axis=0) & ~np.isnan(keys).all(axis=0)

    def reason(self, row: Batch, words: RowWords, place: int) -> Reason:
        partner = words.name_row(int(self._match(row)[1][0]), self.key.tolist())
        name, value = words.name(place), words.value(place)
        if len(self.key) == 1:
            expected, shown = "unique", f"{name} is {show(value, name=True)}, as in {partner}"
            sentence = f"{shown}; it is usually unique"
        else:
            besides = [words.name(each) for each in self.whole if each not in self.key]
            expected = "no other row like it"
            sentence = f"{state(name, value)}, and the whole row equals {partner}, leaving aside "
            sentence += listing(besides)
        return Reason(
            column=name, value=value, expected=expected, context=partner, sentence=sentence
        )


def _by_chance(training: Training, key: list[int]) -> float:
    """Estimate how many rows are equal by chance, by shuffling one column at a time.

    Numbers that follow from the shuffled one would hide those, so only the categories stay.
    """
    batch = training.searched

    def repeats(*columns: Floats) -> int:
        return len(batch) - len(np.unique(hash_columns(columns, len(batch))))

    if not (found := repeats(*batch.cells[key])):
        return 0
    numbers = [place for place in key if place in training.places("number")]
    others = batch.hash(place for place in key if place not in numbers).astype(np.float64)
    varied = max(key, key=lambda place: training.distinct(Variable(Kind.VALUE, place)))
    counts = [repeats(*(np.roll(batch.cells[place], int(place == varied)) for place in key))]
    for values in batch.cells[numbers]:
        if repeats(others, values) <= 2 * found:
            counts.append(repeats(others, np.roll(values, 1)))
    return max(counts) * (len(training.every) / len(batch)) ** 2


class Duplicates(ContextDetector[ContextParams]):
    """Flags a row that equals an earlier uploaded one but for its ID and date, and a repeated ID.

    A repeat counts for less the more of them the upload has, or could have by chance.
    Departures from PyOD: none, since it has no such detector.
    """

    family = "Duplicates"
    term_types = (Repeat,)
    learns_what_is_usual = False

    @classmethod
    def applies_to(cls, columns: Sequence[CellColumn]) -> bool:
        return any(column.kind in ("id", "date") for column in columns)

    def _find_terms(self, training: Training) -> Iterable[Term]:
        # Numbers that have lost their last digits would seem to repeat.
        exact = (
            p for p in training.places("id") if np.nanmax(training.every[:, p]) < EXACT_IN_A_FLOAT
        )
        ids, texts = list(exact)[:MAX_IDS], training.places("text")
        dates = [each.first for each in training.dates]
        content = training.places("number", "boolean", "category")
        if not (content and ids + dates):
            return
        # A file that is cut and saved again numbers its lines afresh, so those name no record.
        named = [place for place in ids if training.columns[place].counts != "lines"]
        identity, whole = named + (dates if len(named) < 2 else []), content + ids + dates
        varied = max((Variable(Kind.VALUE, place) for place in content), key=training.distinct)
        for more in ([], texts) if texts else ([],):
            compared = Compared(content + more, identity, whole + more)
            yield Repeat.fit(training, varied, compared, remembers=bool(identity))
        for place in ids + texts:
            column, distinct = training.columns[place], Variable(Kind.VALUE, place)
            if place in ids or training.distinct(distinct) > _NEARLY_UNIQUE * len(
                training.searched
            ):
                compared = Compared([place], identity, whole + ([] if place in ids else texts))
                remembers = place in ids and not column.counts and len(identity) > 1
                yield Repeat.fit(training, distinct, compared, remembers=remembers)

    def within_batch(self, cells: Floats) -> Indices:
        """Give for each row the place of the batch's first that it repeats, or −1."""
        found, own = np.full(len(cells), -1), np.arange(len(cells))
        for keys, known in self.batch_keys(cells):
            _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
            found = np.where((found < 0) & known & (firsts[which] != own), firsts[which], found)
        return found

    def batch_keys(self, cells: Floats) -> list[tuple[Hashes, Flags]]:
        """Give the keys whose repeats would be a finding among the uploaded rows."""
        batch = self.batch(cells)
        return [term.keys_of(batch) for term in self._repeats if term.of_new > self.by_chance]

    @property
    def named_rows(self) -> Indices:
        """The uploaded rows that a reason can name."""
        rows = [each for term in self._repeats for each in (term.rows, term.partners)]
        return np.unique(np.concatenate([np.empty(0, np.intp), *rows]))

    @property
    def _repeats(self) -> list[Repeat]:
        return [term for term in self.terms if isinstance(term, Repeat)]
