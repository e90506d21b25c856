"""`uoms review`: rounds of questions in the terminal."""

import re
import sys
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from uoms._cli.display import show_json, show_recommended
from uoms._cli.review_display import show_answered, show_question
from uoms._library import saved_copy
from uoms._library.selection import Selection, reopen
from uoms.core.errors import InputError
from uoms.core.printing import printable
from uoms.selection.review.answered import list_answered
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import Ranking
from uoms.selection.workspace.verdicts import MAX_QUESTIONS

_VERDICTS: dict[str, bool | None] = {
    **dict.fromkeys(["y", "yes", "anomaly", "true", "1"], True),
    **dict.fromkeys(["n", "no", "normal", "false", "0"], False),
    "unknown": None,
}
_COMMANDS = ("s", "skip", "u", "undo", "q", "quit")
_PROMPT = "An anomaly? [y]es, [n]o, [s]kip, [u]ndo the last, [q]uit: "

Answer = dict[str, Any]


def review_folder(
    folder: Path, count: int, given: list[str], *, as_json: bool, as_list: bool
) -> None:
    answers, selection = list(map(_parse_verdict, given)), reopen(folder)
    if answers:
        _learn(selection, answers, folder, quietly=as_json)
    if as_list:
        workspace = Workspace(folder / saved_copy.FOLDER)
        answered = list_answered(
            workspace, saved_copy.revision_files(workspace, selection.revision)
        )
        if as_json:
            show_json({"verdicts": answered.model_dump(mode="json")["items"]})
        else:
            show_answered(answered)
    elif as_json:
        show_json({"rows": to_jsonable_python(selection.review(count))})
    elif not answers:
        _ReviewSession(selection, folder).run(count)


def _parse_verdict(text: str) -> Answer:
    which, _, word = text.strip().rpartition("=")
    if (rows := _parse_rows(which)) is None or word.lower() not in _VERDICTS:
        raise InputError(
            f'--verdict cannot be "{text:.80}". Give 17=anomaly, 40-60=normal, by an ID '
            "invoice=A-204=anomaly, or 17=unknown to take a verdict back."
        )
    return rows | {"is_anomaly": _VERDICTS[word.lower()]}


def _parse_rows(text: str) -> Answer | None:
    """Read 17, 40-60, invoice=A-204, or store=3,receipt=88."""
    if found := re.fullmatch(r"([0-9]{1,15})(?:-([0-9]{1,15}))?", text):
        first, last = found.groups()
        return {"start": int(first), "end": int(last)} if last else {"row": int(first)}
    if "=" not in text:
        return None
    first, _, rest = text.partition("=")
    parts = [first, *re.split(r",([^,=]+)=(?=[^=])", rest)]
    return {"ids": dict(zip(parts[::2], parts[1::2], strict=True))}


def _learn(
    selection: Selection, answers: list[Answer], folder: Path, *, quietly: bool = False
) -> None:
    selection.feedback(answers).save(folder)
    if not quietly:
        print(f"\nSaved revision {selection.revision} to {printable(str(folder))}")
        show_recommended(Ranking.model_validate(selection.details))


class _ReviewSession:
    def __init__(self, selection: Selection, folder: Path) -> None:
        self._selection, self._folder = selection, folder
        self._skipped: set[int] = set()
        self._labels = KnownLabels(Workspace(folder / saved_copy.FOLDER), [])

    def run(self, count: int) -> None:
        """Ask rounds of `count` questions. However it ends, the answers so far are kept."""
        while questions := self._next_round(count):
            replies: list[bool | None] = []
            try:
                wants_more = self._ask(questions, replies)
            finally:
                self._save_answers(questions, replies)
            if not wants_more:
                return
        print("There is nothing more to ask. --verdict takes a verdict on any row.")

    def _next_round(self, count: int) -> list[Answer]:
        wanted = max(count, min(count + len(self._skipped), MAX_QUESTIONS))
        questions = self._selection.review(wanted)
        return [each for each in questions if _first_row(each) not in self._skipped][:count]

    def _ask(self, questions: list[Answer], replies: list[bool | None]) -> bool:
        """Fill in `replies`, with None for a skipped question. Return False if the user quits."""
        while len(replies) < len(questions):
            show_question(questions[len(replies)], self._labels)
            while (word := _read_reply()) not in (*_VERDICTS, *_COMMANDS):
                print("Answer y, n, s, u or q.")
            if word in ("q", "quit"):
                return False
            if word not in ("u", "undo"):
                replies.append(_VERDICTS.get(word))
            elif replies:
                replies.pop()
            else:
                print("The last round is saved. See it with --list, and correct it with --verdict.")
        return True

    def _save_answers(self, questions: list[Answer], replies: list[bool | None]) -> None:
        pairs = list(zip(questions, replies, strict=False))
        self._skipped |= {_first_row(question) for question, reply in pairs if reply is None}
        if answers := [each | {"is_anomaly": reply} for each, reply in pairs if reply is not None]:
            _learn(self._selection, answers, self._folder)


def _first_row(question: Answer) -> int:
    return int(question["start" if "start" in question else "row"])


def _read_reply() -> str:
    """Read one answer. The end of the input, or Ctrl-C, is the same as quit."""
    print(_PROMPT, end="", flush=True)
    try:
        line = sys.stdin.buffer.readline().decode(errors="replace")
    except KeyboardInterrupt:
        line = ""
    if not (line and sys.stdin.isatty()):
        print()
    return line.strip().lower() if line else "q"
