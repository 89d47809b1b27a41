"""What reading the files has to tell the user: bad rows, and notes on what was left out or assumed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from pydantic import ValidationError

from events.faults import faults_of, printable

MAX_NOTES = 200
EXAMPLES = 5


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


class BadRow(NamedTuple):
    place: Place
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


def quoted(text: str) -> str:
    return f'"{printable(text, 60)}"'


class Findings:
    """Bad rows go to `scratch`, because every one of a million rows may be bad."""

    def __init__(self, scratch: IO[str]) -> None:
        self._scratch = scratch
        self._notes: dict[str, tuple[int, list[str]]] = {}
        self.bad_row_count = 0

    def refuse(self, place: Place, cause: str) -> None:
        self._scratch.write(json.dumps([*place, cause]) + "\n")
        self.bad_row_count += 1

    @contextmanager
    def checking(self, place: Place) -> Iterator[None]:
        """Turns a `ValueError` into a bad row."""
        try:
            yield
        except ValidationError as error:
            self.refuse(place, "; ".join(map(str, faults_of(error))))
        except ValueError as error:
            self.refuse(place, str(error))

    def bad_rows(self) -> Iterator[BadRow]:
        self._scratch.seek(0)
        try:
            for file, line, cause in map(json.loads, self._scratch):
                yield BadRow(Place(file, line), cause)
        finally:
            if not self._scratch.closed:
                self._scratch.seek(0, 2)

    def note(self, text: str, example: object = None) -> None:
        """Equal notes are told once, with their first few examples."""
        if text not in self._notes and len(self._notes) >= MAX_NOTES:
            text, example = "Further notes are not shown", None
        count, examples = self._notes.get(text, (0, []))
        if example is not None and str(example) not in examples:
            count += 1
            if count <= EXAMPLES:
                examples.append(str(example))
        self._notes[text] = count, examples

    def note_line(self, place: Place, text: str) -> None:
        self.note(f"{place.file}: {text}", f"line {place.line}")

    @property
    def notes(self) -> list[str]:
        return [_with_examples(text, *seen) for text, seen in self._notes.items()]


def _with_examples(text: str, count: int, examples: list[str]) -> str:
    more = f" and {count - len(examples):,} more" if count > len(examples) else ""
    return f"{text}: {', '.join(examples)}{more}" if examples else text
