"""Spelling out what a line or a price was worked out from, so that a clerk can check it by hand."""

from calendar import isleap
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from events.invoices import Line
from events.periods import DAY, Period
from events.prices import AdjustedPrice
from events.tariff import Tariff
from projections.disclosures.derivations import terms_behind
from projections.prices.expressions import parse, variables


class Names(NamedTuple):
    terms: dict[str, str]
    attributes: dict[str, bool | str | None]
    calendar: dict[str, int]
    """The adjustment's `year` and `month`."""


def names_behind(price: AdjustedPrice, tariff: Tariff, attributes: Mapping[str, bool | str] | None) -> Names:
    """What its expressions use beside indices. Without `attributes`, their values are None."""
    expressions = [price.base, *filter(None, [price.formula])]
    terms = terms_behind(tariff, expressions)
    used = {name for text in (*expressions, *terms.values()) for name in variables(parse(text))}
    values = {
        name: None if attributes is None else attributes.get(name, attribute.default)
        for name, attribute in tariff.attributes.items()
        if name in used
    }
    day = price.steps[-1].adjusted_on if price.steps else None
    return Names(
        terms, values, {name: getattr(day, name) for name in ("year", "month") if day and name in used}
    )


def duration_text(line: Line) -> str:
    """As (92/366 + 273/365), which says more than the reduced 66749/66795."""
    is_yearly = line.price_unit.endswith("/year")
    if line.duration is None or line.duration.denominator == 1:
        return str(line.duration)
    if line.basis == "days-365":
        return f"{line.days}/365"
    parts, first = [], line.from_
    while first <= line.to:
        by_months = line.basis == "months"
        last = Period.of_months(first, 0, 0).last if by_months else date(first.year, 12, 31)
        parts.append(
            (Period(first, min(last, line.to)).days, last.day if by_months else 365 + isleap(last.year))
        )
        first = last + DAY
    twelfths = is_yearly and line.basis == "months"
    if sum(Fraction(*part) for part in parts) != line.duration * (12 if twelfths else 1):
        return str(line.duration)
    whole = sum(days == length for days, length in parts)
    texts = [str(whole)] * bool(whole) + [f"{days}/{length}" for days, length in parts if days < length]
    text = f"({' + '.join(texts)})" if len(texts) > 1 or (twelfths and not whole) else texts[0]
    return f"{text}/12" if twelfths else text
