"""German and English: words, numbers and dates.

Templates are written in English, and `translations/` holds the German for each text. Messages that
come from elsewhere, such as why a contract is blocked, are matched against patterns.
"""

import re
import tomllib
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from importlib.resources import files
from typing import Any

from fastapi import Request

from events.rounding import as_decimal
from services.clock import BERLIN

COOKIE = "heatbill_language"

_MAX_TRANSLATED_LENGTH = 600
_ISO_DAY = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(files("services.web").joinpath("translations", name).read_text("utf-8"))


def _pattern(message: str) -> re.Pattern[str]:
    """At the start a placeholder is one word, or it would swallow the start of any longer message."""
    pattern = re.sub(r"^\\{(\w+)\\}", r"(?P<\1>\\S+)", re.escape(message))
    return re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+?)", pattern))


class Language:
    def __init__(self, code: str) -> None:
        self.code, self.is_german = code, code == "de"
        self.texts: dict[str, str] = _load("texts.de.toml") if self.is_german else {}
        messages = _load("messages.de.toml") if self.is_german else {}
        self._messages: list[tuple[re.Pattern[str], str]] = [
            (_pattern(english), own) for english, own in messages.items()
        ]
        self._labels: dict[str, dict[str, list[str]]] = _load("labels.toml")
        self._marks = str.maketrans(",.-", ".,−" if self.is_german else ",.−")

    def text(self, english: str, /, **values: object) -> str:
        return self.texts.get(english, english).format(**values)

    def label(self, key: object, group: str) -> str:
        """For one of a fixed set of values, such as a block's cause. An unknown one shows as it is."""
        pair = self._labels[group].get(str(key))
        return pair[self.is_german] if pair else str(key)

    def message(self, english: str) -> str:
        """One that has no pattern stays English."""
        for pattern, own in self._messages if len(english) <= _MAX_TRANSLATED_LENGTH else ():
            if found := pattern.fullmatch(english):
                return own.format(
                    **{name: self._part(name, text) for name, text in found.groupdict().items()}
                )
        return english

    def number(self, value: Decimal | Fraction | int | None) -> str:
        """With every decimal that it has."""
        if value is None:
            return "–"
        exact = as_decimal(value) if isinstance(value, Fraction) else Decimal(value)
        return f"{exact or abs(exact):,f}".translate(self._marks)

    def money(self, amount: Decimal | None, signed: bool = False) -> str:
        if amount is None:
            return "–"
        sign = "+" if signed and amount > 0 else ""
        return f"{sign}{amount or abs(amount):,.2f}\u00a0€".translate(self._marks)

    def day(self, day: date | None) -> str:
        if day is None:
            return "–"
        return f"{day:%d.%m.%Y}" if self.is_german else day.isoformat()

    def moment(self, moment: datetime) -> str:
        local = moment.astimezone(BERLIN)
        return f"{self.day(local.date())} {local:%H:%M}"

    def unit(self, unit: str) -> str:
        return "/".join(self.label(part, "unit") for part in unit.split("/"))

    def value(self, value: bool | str | None) -> str:
        """Of an attribute or an expression, which may be a flag, a number or any text."""
        if isinstance(value, str):
            return self.number(Decimal(value)) if "." in value and _PLAIN_NUMBER.fullmatch(value) else value
        return "–" if value is None else self.label(value, "flag")

    def _part(self, name: str, text: str) -> str:
        """A placeholder's name says how to show what it stands for."""
        if name.startswith("day") and (found := _ISO_DAY.fullmatch(text)):
            return ".".join(reversed(found.groups()))
        if name.startswith("number") and _PLAIN_NUMBER.fullmatch(text):
            return self.number(Decimal(text))
        return self.message(text) if name == "message" else text


LANGUAGES = {code: Language(code) for code in ("de", "en")}


def language_of(request: Request) -> Language:
    """What the user chose, else the first that the browser lists, else German."""
    accepted = (part.strip()[:2].lower() for part in request.headers.get("accept-language", "").split(","))
    wishes = (request.query_params.get("lang"), request.cookies.get(COOKIE), *accepted, "de")
    return next(LANGUAGES[code] for code in wishes if code in LANGUAGES)
