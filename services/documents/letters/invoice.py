"""An invoice. Page one is all that most readers need; the rest lets them check it."""

from collections.abc import Iterator
from decimal import Decimal

from events.contracts import ReliefGranted
from events.invoices import InvoiceIssued
from projections.disclosures.invoice import Disclosures
from services.documents import german as de
from services.documents.blocks import (
    Block,
    Letter,
    heading,
    note,
    page_break,
    paragraph,
    row,
    side_by_side,
    subheading,
    table,
    tile,
    tiles,
    together,
)
from services.documents.letters.account import forecast_sentence, plan_sentence
from services.documents.letters.amounts import instalment_blocks, lines_table, vat_in
from services.documents.letters.clauses import FUEL_SHARE, clause_blocks
from services.documents.letters.common import (
    GREETING,
    advice,
    closing,
    contract_info,
    supply_address,
    transfer,
)
from services.documents.letters.consumption import change_text, comparison_blocks, meter_blocks, month_blocks
from services.documents.letters.network import co2_blocks, network_block

_TITLES = {"periodic": "Wärmeabrechnung", "final": "Schlussrechnung", "fees": "Rechnung"}


def invoice_letter(stated: Disclosures) -> Letter:
    invoice = stated.invoice
    return Letter(
        kind="invoice",
        title=invoice_title(invoice),
        reference=f"Rechnung {invoice.number}",
        date=invoice.issue_date,
        issuer=stated.issuer,
        recipient=invoice.customer,
        info=[
            ("Rechnungsnummer", invoice.number),
            ("Rechnungsdatum", de.day(invoice.issue_date)),
            *contract_info(invoice.contract_id, invoice.customer, stated.issuer),
        ],
        blocks=list(_fees(stated) if invoice.kind == "fees" else _supply(stated)),
        faults=stated.issuer.faults(),
        gaps=list(dict.fromkeys(stated.gaps())),
    )


def invoice_title(invoice: InvoiceIssued) -> str:
    title = _TITLES[invoice.kind]
    if invoice.kind != "fees":
        title += f" {de.span(invoice.from_, invoice.to)}"
    return f"Berichtigte {title}" if invoice.replaces else title


def settlement_text(invoice: InvoiceIssued, replaced: InvoiceIssued | None) -> str:
    due = de.day(invoice.due_date)
    if replaced:
        # The invoice does not know what became of the old balance, so it must not ask for the new one whole.
        more = invoice.balance - replaced.balance
        outcome = "Am Ergebnis ändert sich nichts."
        if more:
            outcome = f"Sie zahlen damit {de.euros(abs(more))} {'mehr' if more > 0 else 'weniger'}."
        return (
            f"Die stornierte Rechnung {replaced.number} schloss mit {_balance_phrase(replaced.balance)}. "
            f"{outcome} Was darauf schon gezahlt, erstattet oder verrechnet wurde, rechnen wir an. "
            f"Ein offener Rest ist am {due} fällig; ein Guthaben erstatten oder verrechnen wir."
        )
    owed = de.euros(abs(invoice.balance))
    return {
        "collect": f"Bitte überweisen Sie {owed} bis zum {due}, sofern wir nicht per Lastschrift abbuchen.",
        "offset": f"Ihr Guthaben von {owed} verrechnen wir mit Ihrem nächsten Abschlag.",
        "refund": f"Ihr Guthaben von {owed} erstatten wir Ihnen, soweit keine älteren Beträge offen sind.",
        "none": "Aus dieser Rechnung ist nichts zu zahlen.",
    }[invoice.settlement]


def _fees(stated: Disclosures) -> Iterator[Block]:
    invoice = stated.invoice
    place = supply_address(invoice.customer)
    yield paragraph(GREETING)
    yield paragraph(f"für die Lieferstelle {place} berechnen wir Ihnen diese Leistungen.", _replaces(invoice))
    yield lines_table(invoice.lines, invoice.vat, "Rechnungsbetrag")
    yield _settlement(stated)
    yield closing(stated.issuer)
    yield from _clauses(stated)


def _supply(stated: Disclosures) -> Iterator[Block]:
    invoice = stated.invoice
    yield from _first_page(stated)
    yield page_break()
    yield from meter_blocks(invoice)
    yield heading("Ihre Kosten im Einzelnen")
    yield lines_table(invoice.lines, invoice.vat, "Rechnungsbetrag")
    if any(line.provisional for line in invoice.lines):
        yield note(
            "Ein vorläufiger Preis gilt, bis die Indexwerte veröffentlicht sind. Danach berichtigen wir ihn."
        )
    yield _levies(stated)
    yield from instalment_blocks(invoice, "Ihre Abschläge")
    yield from _relief(invoice)
    if stated.heat:
        chart = comparison_blocks(stated.heat, stated.year_on_year, stated.average)
        yield together(heading("Ihr Verbrauch im Vergleich"), *chart)
        yield from month_blocks(stated.months)
    yield from _clauses(stated)
    yield network_block(stated.facts)
    yield from co2_blocks(stated.co2)
    yield _rights(stated)


def _first_page(stated: Disclosures) -> Iterator[Block]:
    invoice, paid = stated.invoice, stated.invoice.instalments
    yield paragraph(GREETING)
    yield paragraph(
        f"hier ist Ihre Abrechnung für die Lieferstelle {supply_address(invoice.customer)}",
        f"im Tarif „{invoice.tariff_name}“.",
        _replaces(invoice),
        "Ihr Vertrag ist beendet; weitere Abschläge fallen nicht an." if invoice.kind == "final" else None,
        "Der Verbrauch ist geschätzt; die Zählerstände zeigen, wie." if invoice.estimated else None,
    )
    yield tiles(*_tiles(stated))
    rows = [
        row(f"Rechnungsbetrag, darin {de.euros(invoice.tax)} Umsatzsteuer", de.euros(invoice.gross)),
        row(f"Ihre Abschläge, {vat_in(paid)}" if paid.payments else "Ihre Abschläge", de.euros(-paid.gross)),
    ]
    if invoice.relief:
        rows.append(row("Kostenentlastung", de.euros(-invoice.relief_total)))
    rows.append(row(_balance_label(invoice), de.euros(abs(invoice.balance)), style="total"))
    yield table(["*", ">"], rows)
    yield _settlement(stated)
    if plan := invoice.next_instalment:
        yield paragraph(plan_sentence(plan), forecast_sentence(plan.forecast) if plan.forecast else None)
    yield paragraph("Die folgenden Seiten zeigen, wie jeder Betrag zustande kommt.")
    yield closing(stated.issuer)


def _tiles(stated: Disclosures) -> Iterator[Block]:
    invoice, water = stated.invoice, stated.hot_water
    if stated.heat:
        last_year = stated.year_on_year
        change = change_text(last_year) if last_year and last_year.later == stated.heat else ""
        remarks = [change, "" if water is None else f"und {de.amount(water, 'm3')} Warmwasser"]
        label = "Ihr Verbrauch, geschätzt" if invoice.estimated else "Ihr Verbrauch"
        yield tile(label, de.amount(stated.heat.amount, "kWh"), "\n".join(filter(None, remarks)) or "Wärme")
    elif water is not None:
        yield tile("Ihr Verbrauch", de.amount(water, "m3"), "Warmwasser")
    yield tile("Ihre Kosten", de.euros(invoice.gross), "mit Umsatzsteuer")
    under_balance = {
        "collect": f"fällig am {de.day(invoice.due_date)}",
        "offset": "wird verrechnet",
        "refund": "wird erstattet",
        "none": "nichts zu zahlen",
    }[invoice.settlement]
    if stated.replaced and (more := invoice.balance - stated.replaced.balance):
        label = f"Sie zahlen {'mehr' if more > 0 else 'weniger'}"
        yield tile(label, de.euros(abs(more)), "als bisher berechnet", strong=True)
    else:
        under = "wie bisher berechnet" if stated.replaced else under_balance
        yield tile(_balance_label(invoice), de.euros(abs(invoice.balance)), under, strong=True)
    if (plan := invoice.next_instalment) and plan.gross:
        yield tile("Neuer Abschlag", de.euros(plan.gross), f"monatlich ab {de.day(plan.first_due)}")


def _replaces(invoice: InvoiceIssued) -> str | None:
    return invoice.replaces and f"Diese Rechnung ersetzt die Rechnung {invoice.replaces}."


def _balance_label(invoice: InvoiceIssued) -> str:
    if invoice.balance <= 0:
        return "Ihr Guthaben" if invoice.balance else "Ausgeglichen"
    return "Nachzahlung" if invoice.instalments.payments else "Zu zahlen"


def _balance_phrase(balance: Decimal) -> str:
    return f"{'einem Guthaben' if balance < 0 else 'einer Forderung'} von {de.euros(abs(balance))}"


def _settlement(stated: Disclosures) -> Block:
    invoice, replaced = stated.invoice, stated.replaced
    text = settlement_text(invoice, replaced)
    if invoice.balance > 0 or (replaced and invoice.balance > replaced.balance):
        return transfer(text, stated.issuer, invoice.number, None if replaced else invoice.balance)
    return paragraph(text)


def _levies(stated: Disclosures) -> Block:
    contained = "; ".join(
        f"{levy.label} {de.price(levy.ct_per_kwh, 'ct/kWh')} ({de.euros(cost)})"
        for levy, cost in stated.levies
    )
    return note(
        f"Steuern und Abgaben: Die Rechnung enthält {de.euros(stated.invoice.tax)} Umsatzsteuer.",
        contained and f"In den Nettopreisen sind enthalten: {contained}.",
    )


def _relief(invoice: InvoiceIssued) -> Iterator[Block]:
    def terms(relief: ReliefGranted) -> str:
        known = (
            relief.quota_kwh is not None and f"Kontingent {de.amount(relief.quota_kwh, 'kWh')}",
            relief.quota_percent is not None and f"{de.percent(relief.quota_percent)} der Prognose",
            relief.reference_price is not None
            and f"Referenzpreis {de.price(relief.reference_price, 'ct/kWh')}",
        )
        return " · ".join(part for part in known if part)

    if invoice.relief:
        rows = [
            row((each.label, terms(each)), de.day(each.date), de.euros(each.amount))
            for each in invoice.relief
        ]
        if len(rows) > 1:
            rows.append(row("Summe", de.euros(invoice.relief_total), style="sum"))
        yield heading("Kostenentlastung")
        yield table(["*Entlastung", "Datum", ">Betrag"], rows)
        yield note("Die Entlastung zahlt ein Dritter. Sie mindert Ihre Zahlung, nicht die Umsatzsteuer.")


def _clauses(stated: Disclosures) -> Iterator[Block]:
    if blocks := [block for use in stated.clauses for block in clause_blocks(use)]:
        yield together(heading("So entstehen Ihre Preise"), *blocks[0]["blocks"])
        yield from blocks[1:]
        yield note(FUEL_SHARE)


def _rights(stated: Disclosures) -> Block:
    supplier, letterhead = stated.issuer
    ways = ", ".join(filter(None, (supplier.name, supplier.phone, supplier.email))) if supplier else "uns"
    complaints = [
        subheading("Beschwerden und Streitbeilegung"),
        note(f"Mit Fragen und Beschwerden wenden Sie sich bitte an {ways}.", letterhead.dispute_resolution),
    ]
    return together(
        heading("Gut zu wissen"),
        side_by_side(complaints, list(advice(stated.issuer))),
        note(
            "Auf Wunsch erhalten Sie Ihre Abrechnungen elektronisch, und wir übermitteln Ihre Daten zu",
            "Abrechnung und Verbrauch an einen Energiedienstleister, den Sie benennen.",
            *letterhead.notes,
        ),
    )
