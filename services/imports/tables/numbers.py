"""Numbers with a decimal comma or point, with or without groups of thousands."""

import re
from decimal import Decimal

from events.values import exact_number
from services.imports.findings import quoted
from services.imports.tables.spelling import Spelling

_SPACES = " '’\xa0\u202f\u2009"
_NUMBER_AND_UNIT = re.compile(
    rf"(?P<before>[-+(]?)\s*(?P<currency>€|EUR)?\s*(?P<sign>[-+]?)\s*"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,{_SPACES}]*[0-9])?)(?P<exponent>[eE][-+]?[0-9]{{1,2}})?(?P<dash>[.,]--?)?"
    r"\s*(?P<after>-?)\s*(?P<unit>(?:€|[^\W\d])[\w/^€]*)?\s*(?P<close>\)?)",
    re.IGNORECASE,
)
_DASHES = str.maketrans("−–—", "---")
_MAX_LENGTH = 80


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+"
    return re.compile(rf"(?P<whole>{grouped}|[0-9]*)(?:[{mark}](?P<fraction>[0-9]+))?")


_GRAMMARS = {"comma": _grammar(",", "."), "point": _grammar(".", ",")}


class Exact(str):
    """A sheet's number. It has a decimal point, whatever the text cells around it have."""

    __slots__ = ()


class Numbers(Spelling):
    flag = "--decimal"
    choices = ("comma", "point")
    doubt = "its mark may set off decimals or thousands"

    def fits(self, text: str) -> tuple[str, ...]:
        if isinstance(text, Exact) or not ("." in text or "," in text) or not (parts := _parts(text)):
            return ()
        if parts["dash"]:
            return ("comma" if "," in parts["dash"] else "point",)
        return tuple(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(parts["digits"]))

    def read(self, text: str) -> tuple[Decimal, str]:
        """The number, and the unit or currency written with it, if any."""
        if isinstance(text, Exact) or (text.isascii() and text.isdigit()):
            return exact_number(str(text)), ""
        parts = _parts(text)
        signs = parts and parts["before"] + parts["sign"] + parts["after"] + parts["close"]
        if not parts or signs not in ("", "+", "-", "()"):
            raise ValueError(f"{quoted(text)} is no number")
        number = _GRAMMARS[self.choice or "comma"].fullmatch(parts["digits"])
        if not number:
            raise ValueError(
                f"{quoted(text)} is no number with a decimal {self.choice}, as this column has (--decimal)"
            )
        whole = "".join(filter(str.isdigit, number["whole"])) or "0"
        fraction = f".{number['fraction']}" if number["fraction"] else ""
        sign = "-" if signs in ("-", "()") else ""
        value = exact_number(f"{sign}{whole}{fraction}{parts['exponent'] or ''}")
        return value, parts["unit"] or parts["currency"] or ""


def is_number(text: str) -> bool:
    parts = _parts(text)
    return bool(parts and not parts["unit"] and any(g.fullmatch(parts["digits"]) for g in _GRAMMARS.values()))


def _parts(text: str) -> re.Match[str] | None:
    if len(text) > _MAX_LENGTH:
        return None
    return _NUMBER_AND_UNIT.fullmatch(text if text.isascii() else text.translate(_DASHES))
