"""A clause with its index values and the prices that they gave, one column for each date."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from events.periods import Period, parse_period
from events.prices import AdjustedPrice, IndexInput
from events.rounding import rounded
from events.tariff import Index, Tariff
from projections.disclosures.derivations import ClauseUse, Derived
from projections.prices.expressions import Value, earlier
from services.documents import german as de
from services.documents.blocks import Block, Cell, formulas, note, row, subheading, table, together

DATES_A_TABLE = 4
MAX_VALUES_LISTED = 24
_ROLES = {"fuel": "Brennstoffkosten", "cost": "Kostenelement", "market": "Marktelement", None: ""}
_NOT_BY_FORMULA = {"base": "Basispreis", "fixed": "festgesetzt", "provisional": "vorläufig"}

FUEL_SHARE = (
    "Der Anteil der Brennstoffkosten an einer Preisänderung (§ 24 Abs. 4 AVBFernwärmeV) ist der Teil, der "
    "entfiele, wenn die Brennstoffindizes unverändert geblieben wären. Er kann negativ sein oder über 100 % "
    "liegen, wenn andere Faktoren gegenläufig wirken. Alle Preise sind netto."
)


def clause_blocks(use: ClauseUse, with_single_values: bool = False) -> Iterator[Block]:
    tariff, days = use.tariff, use.days
    labels = dict.fromkeys(tariff.prices[price_id].label for price_id in use.prices)
    lines = [f"Preis = {de.formula(use.formula)}"]
    lines += [
        f"Basispreis für {tariff.prices[price_id].label} = {de.formula(text)}"
        for price_id, text in use.computed_bases.items()
    ]
    lines += [f"{name} = {de.formula(text)}" for name, text in use.terms.items()]
    if use.attributes:
        lines.append(f"mit {attributes_text(tariff, use.attributes, with_names=True)}")
    first, *rest = (_table(use, days[n : n + DATES_A_TABLE]) for n in range(0, len(days), DATES_A_TABLE))
    yield together(subheading(", ".join(labels)), formulas(lines), first, *_unadjusted(use), *_sources(use))
    yield from map(together, rest)
    for day in days if with_single_values else ():
        for index in price.inputs if (price := use.worked_out_on(day)) else ():
            if 1 < len(index.values) <= MAX_VALUES_LISTED:
                values = (
                    f"{de.window(parse_period(p))}:{de.NBSP}{de.number(v)}" for p, v in index.values.items()
                )
                yield note(f"Einzelwerte für {index.name}: {'; '.join(values)}")


def attributes_text(tariff: Tariff, values: Mapping[str, Value], with_names: bool = False) -> str:
    def named(name: str) -> str:
        label = tariff.attributes[name].label
        return f"{name} ({label})" if label and with_names else label or name

    return "; ".join(f"{named(name)}: {de.value(value)}" for name, value in values.items())


def _unadjusted(use: ClauseUse) -> list[Block]:
    """Says why the table has no index values."""
    bases = {each.price.basis for by_day in use.prices.values() for each in by_day.values()}
    said = "Die Klausel wurde noch nicht angewendet; es gilt der Basispreis."
    return [note(said)] if bases == {"base"} else []


def _sources(use: ClauseUse) -> list[Block]:
    inputs = [index for day in use.days if (price := use.worked_out_on(day)) for index in price.inputs]
    sources = []
    for name in use.indices:
        defined = use.tariff.indices[name]
        own: Sequence[Index | IndexInput] = [index for index in inputs if index.name == name] or [defined]
        source = defined.source or ", ".join(dict.fromkeys(index.series for index in own))
        years = ", dann ".join(dict.fromkeys(f"{index.base_year} = 100" for index in own if index.base_year))
        sources.append(f"{name} – {source}{years and f' ({years})'}")
    return [note(f"Quellen: {'; '.join(sources)}.")] if sources else []


def _table(use: ClauseUse, days: Sequence[date]) -> Block:
    worked = [use.worked_out_on(day) for day in days]
    rows = [each for name in use.indices for each in _index_rows(use.tariff, name, worked)]
    for by_day in use.prices.values():
        if any(day in by_day for day in days):
            rows += _price_rows([by_day.get(day) for day in days])
    return table(["*Index und Preis", ">Basiswert", *(f">ab {de.day(day)}" for day in days)], rows)


def _index_rows(tariff: Tariff, name: str, worked: Sequence[AdjustedPrice | None]) -> Iterator[Block]:
    index = tariff.indices[name]
    inputs = [price and next((i for i in price.inputs if i.name == name), None) for price in worked]
    bases = _scope_values(f"{name}0", worked)
    distinct = set(filter(None, bases))
    if not any(worked) and index.base is not None:
        distinct = {de.short(index.base)}
    yield row(
        (
            f"{name}: {index.label}" if index.label else name,
            " · ".join(filter(None, (_ROLES[index.role], index.unit and de.unit(index.unit)))),
        ),
        (min(distinct), f"{name}0") if len(distinct) == 1 else "",
        *(_index_value(each, is_mean=index.months is not None) if each else "–" for each in inputs),
    )
    if len(distinct) > 1:
        yield row(f"Basiswert {name}0, umbasiert", "", *bases, style="faint")
    if any(before := _scope_values(earlier(name), worked)):
        yield row(f"vorher({name})", "", *before, style="faint")


def _scope_values(name: str, worked: Sequence[AdjustedPrice | None]) -> list[str]:
    scopes = (price.steps[-1].scope if price else {} for price in worked)
    return [de.short(scope[name], 6) if name in scope else "" for scope in scopes]


def _index_value(index: IndexInput, is_mean: bool) -> Cell:
    period = Period(index.from_, index.to)
    mean = "Ø " if is_mean and (period.days > 31 or len(index.values) > 1) else ""
    weighted = " gewichtet" if index.method == "weighted-months" else ""
    return de.short(index.value, 6), f"{mean}{de.window(period)}{weighted}"


def _price_rows(derived: Sequence[Derived | None]) -> Iterator[Block]:
    first = next(each for each in derived if each)
    yield row(
        (first.price.label, f"in {de.unit(first.price.unit)}"),
        (de.number(first.base), "Basispreis"),
        *(_result(each.price) if each else "" for each in derived),
        style="sum",
    )
    if any(each and each.previous is not None for each in derived):
        previous = (
            de.number(each.previous) if each and each.previous is not None else "" for each in derived
        )
        yield row("Vorpreis", "", *previous, style="faint")
    changes = [each and each.price.change for each in derived]
    if any(changes):
        totals = (
            de.signed(rounded(c.total, 4)) + (" zur Basis" if c.compared_with == "base" else "") if c else ""
            for c in changes
        )
        yield row("Änderung, ungerundet", "", *totals, style="faint")
        shares = (_share(change.fuel_share) if change else "" for change in changes)
        yield row("Anteil der Brennstoffkosten daran", "", *shares, style="faint")


def _result(price: AdjustedPrice) -> Cell:
    value = "" if price.value is None else de.number(price.value)
    if price.basis != "clause":
        return value, _NOT_BY_FORMULA[price.basis]
    is_rounded = price.unrounded is not None and price.unrounded != price.value
    return (value, f"aus {de.short(price.unrounded, 6)}") if price.unrounded and is_rounded else value


def _share(share: Decimal | None) -> str:
    return "keine Änderung" if share is None else f"{de.number(share)}{de.NBSP}%"
