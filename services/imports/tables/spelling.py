"""Settles from a whole column what one cell leaves open, such as 1.234 or 03/04/2024."""

from collections import Counter
from typing import ClassVar

from services.errors import UserError
from services.imports.findings import Place, quoted


class Spelling:
    """Shown every cell of a column with `see`, then `settle`d, and only then asked to read one."""

    flag: ClassVar[str]
    choices: ClassVar[tuple[str, str]]
    doubt: ClassVar[str]

    def __init__(self, given: str | None) -> None:
        self.choice = given
        self._votes: Counter[str] = Counter()
        self._doubtful: tuple[int, str] | None = None

    def fits(self, text: str) -> tuple[str, ...]:
        """The choices under which `text` can be read; none if the choice makes no difference."""
        raise NotImplementedError

    def see(self, line: int, text: str) -> None:
        fits = self.fits(text)
        if len(fits) == 1:
            self._votes[fits[0]] += 1
        elif fits and not self._doubtful:
            self._doubtful = line, text

    def settle(self, file: str) -> None:
        if self.choice:
            return
        if self._doubtful and len(self._votes) != 1:
            line, text = self._doubtful
            column = "its column has both spellings" if self._votes else "nothing in its column settles it"
            flags = " or ".join(f"{self.flag} {choice}" for choice in self.choices)
            raise UserError(
                f"{Place(file, line)}: {quoted(text)} is ambiguous: {self.doubt}, and {column}; give {flags}"
            )
        self.choice = max(self.choices, key=self._votes.__getitem__)
