"""A tariff's price sheet (Preisblatt)."""

from collections.abc import Iterator

from events.tariff import Band, Price, Tariff
from projections.catalog import Catalog
from projections.disclosures.derivations import terms_behind
from projections.disclosures.issuer import issuer_in
from projections.disclosures.price_sheet import Household, PriceSheet
from projections.price_table import PriceRow
from services.documents import german as de
from services.documents.blocks import Block, Letter, formulas, heading, note, paragraph, row, table, together
from services.documents.letters.amounts import lines_table
from services.documents.letters.clauses import FUEL_SHARE, attributes_text, clause_blocks
from services.documents.letters.network import network_block


def price_sheet_letter(sheet: PriceSheet, catalog: Catalog) -> Letter:
    issuer = issuer_in(catalog)
    return Letter(
        kind="price-sheet",
        title=f"Preisblatt {sheet.tariff.name}",
        reference=f"Preisblatt zum {de.day(sheet.day)}",
        date=sheet.day,
        issuer=issuer,
        recipient=None,
        info=[],
        blocks=list(_blocks(sheet)),
        faults=issuer.faults(shows_vat=False),
        gaps=sheet.gaps,
    )


def _blocks(sheet: PriceSheet) -> Iterator[Block]:
    tariff = sheet.tariff
    yield paragraph(f"Diese Preise gelten am {de.day(sheet.day)}.")
    yield table(
        ["*Preis", "Gültig", ">Netto", ">USt.", ">Brutto"], (_row(tariff, each) for each in sheet.rows)
    )
    yield note(
        "Die Bruttopreise sind gerundet. Die Rechnung schlägt die Umsatzsteuer auf die Nettosumme auf."
    )
    if own := _own_prices(sheet):
        yield together(heading("Preise, die vom Vertrag abhängen"), formulas(own))
    if sheet.household:
        yield _household(tariff, sheet.household)
    if blocks := [block for use in sheet.clauses for block in clause_blocks(use, with_single_values=True)]:
        yield together(heading("Preisänderungsklauseln"), *blocks[0]["blocks"])
        yield from blocks[1:]
        yield note(*_adjustment_days(tariff))
        yield note(FUEL_SHARE)
    yield network_block(sheet.facts)


def _row(tariff: Tariff, listed: PriceRow) -> Block:
    price = tariff.prices[listed.price_id]
    unknown = "nach Aufwand" if price.at_cost else "je nach Vertrag"
    return row(
        (listed.label, " · ".join(_conditions(tariff, price, bool(listed.pending)))),
        de.span(listed.from_, listed.to) if listed.to else f"ab {de.day(listed.from_)}",
        unknown if listed.net is None else de.price(listed.net, listed.unit),
        "" if listed.vat_rate is None else de.percent(listed.vat_rate) if listed.vat_rate else "keine",
        "" if listed.gross is None else de.price(listed.gross, listed.unit),
    )


def _conditions(tariff: Tariff, price: Price, is_provisional: bool) -> Iterator[str]:
    labels = {name: attribute.label for name, attribute in tariff.attributes.items() if attribute.label}
    if is_provisional:
        yield "vorläufig"
    if price.when:
        yield f"wenn {de.formula(price.when, labels)}"
    if price.quantity:
        yield f"× {de.formula(price.quantity, labels)}"
    if price.season:
        yield "vom {} bis {}".format(*(f"{day[3:]}.{day[:2]}." for day in price.season))
    if price.zone:
        yield f"für den Teil des Jahresverbrauchs {_band(price.zone)}"
    if price.tier:
        yield f"bei einem Jahresverbrauch {_band(price.tier)}"
    if price.minimum_of:
        yield f"Mindestbetrag für {', '.join(tariff.prices[each].label for each in price.minimum_of)}"


def _band(band: Band) -> str:
    ends = (("über", band.above), ("bis", band.up_to))
    return " ".join(f"{word} {de.amount(limit, 'kWh')}" for word, limit in ends if limit)


def _own_prices(sheet: PriceSheet) -> list[str]:
    """The formulas of prices without one figure for all, and the terms that the table's conditions use."""
    tariff = sheet.tariff
    prices = [tariff.prices[each.price_id] for each in sheet.rows if each.net is None]
    labels = {name: attribute.label for name, attribute in tariff.attributes.items() if attribute.label}
    derived = {use.formula for use in sheet.clauses}
    lines: list[tuple[str, str]] = []
    for price in (price for price in prices if not price.at_cost):
        lines.append(
            (f"{price.label} ({'Basispreis in ' if price.clause else ''}{de.unit(price.unit)})", price.base)
        )
        if price.clause and (formula := tariff.clauses[price.clause].formula) not in derived:
            lines.append((price.label, formula))
    conditions = [text for price in tariff.prices.values() for text in (price.when, price.quantity) if text]
    lines += terms_behind(tariff, [*(text for _, text in lines), *conditions]).items()
    return [f"{name} = {de.formula(text, labels)}".replace(" sonst ", ",\nsonst ") for name, text in lines]


def _household(tariff: Tariff, household: Household) -> Block:
    has_water = any(line.kind == "hot_water" for line in household.lines)
    water = f" und {de.amount(household.m3, 'm3')} Warmwasser" if has_water else ""
    mixed = household.gross_ct_per_kwh
    return together(
        heading("Beispielhaushalt"),
        paragraph(
            f"So viel kostet ein Jahr mit {de.amount(household.kwh, 'kWh')} Wärme{water}, wenn diese Preise",
            "das ganze Jahr gelten.",
            None if mixed is None else f"Das sind {de.price(mixed, 'ct/kWh')} brutto, alles eingerechnet.",
        ),
        lines_table(household.lines, household.vat, "Jahreskosten brutto", dated=False),
        *(
            [note(f"Annahmen: {attributes_text(tariff, household.attributes)}.")]
            if household.attributes
            else []
        ),
    )


def _adjustment_days(tariff: Tariff) -> Iterator[str]:
    for clause_id, clause in tariff.clauses.items():
        if labels := dict.fromkeys(p.label for p in tariff.prices.values() if p.clause == clause_id):
            days = (
                ".".join(reversed(day.split("-"))) + ("." if len(day) == 5 else "") for day in clause.adjusts
            )
            first = f", erstmals am {de.day(clause.first)}" if clause.first else ""
            yield (
                f"{', '.join(labels)}: Anpassung zum {', '.join(days)}{first}, "
                f"kaufmännisch gerundet auf {clause.round} Nachkommastellen."
            )
