"""Lines, VAT and Abschläge, as tables."""

from collections.abc import Iterator, Sequence

from events.invoices import Amounts, Instalments, Line, VatTotal
from events.units import price_unit
from projections.billing.lines import gross_of, total
from projections.disclosures.instalments import left_after_instalments
from services.documents import german as de
from services.documents.blocks import Block, Cell, heading, note, row, table, together
from services.durations import duration_terms

_TIMES = {"year": ("Jahr", "Jahre"), "month": ("Monat", "Monate")}


def duration_text(line: Line) -> str:
    """Exact, so that the line can be worked out from what is printed."""
    per = price_unit(line.price_unit).per
    if line.duration is None or per is None:
        return ""
    one, many = _TIMES[per]
    return f"{duration_terms(line)}{de.NBSP}{many if line.duration > 1 else one}"


def quantity_text(line: Line) -> str:
    counted = de.euros(line.quantity) if line.unit == "EUR" else de.amount(line.quantity, line.unit)
    time = duration_text(line)
    if time and line.unit == "1" and line.quantity == 1:
        return time
    return f"{counted} × {time}" if time else counted


def line_label(line: Line) -> str:
    return f"{line.label} (vorläufiger Preis)" if line.provisional else line.label


def lines_table(lines: Sequence[Line], vat: Sequence[VatTotal], last_row: str, dated: bool = True) -> Block:
    def cells(label: Cell, days: str, *rest: str) -> tuple[Cell, ...]:
        return (label, days, *rest) if dated else (label, *rest)

    rows = [
        row(
            *cells(
                line_label(line),
                de.span(line.from_, line.to),
                _narrow(quantity_text(line)),
                de.price(line.unit_price, line.price_unit),
                de.percent(line.vat_rate),
                de.euros(line.net),
            )
        )
        for line in lines
    ]
    rows.append(row("Summe netto", de.euros(total(part.net for part in vat)), style="sum"))
    rows += [row(vat_label(part), de.euros(part.tax)) for part in vat]
    rows.append(row(last_row, de.euros(gross_of(vat)), style="total"))
    headings = ["*Position", *(["Zeitraum"] if dated else []), ">Menge", ">Preis netto", ">USt.", ">Betrag"]
    return table(headings, rows)


def _narrow(product: str) -> str:
    """A long sum gets a line of its own, which leaves room for the labels."""
    return product.replace(" × (", "\n× (")


def vat_label(part: VatTotal) -> str:
    if not part.rate:
        return f"Ohne Umsatzsteuer (nicht steuerbar oder steuerfrei): {de.euros(part.net)}"
    return f"Umsatzsteuer {de.percent(part.rate)} auf {de.euros(part.net)}"


def instalment_blocks(amounts: Amounts, title: str) -> Iterator[Block]:
    """UStG § 14(5): the advances and the VAT in them are deducted."""
    paid = amounts.instalments
    if not paid.payments:
        return
    rows = [
        row(
            "Zahlung" if each.kind == "payment" else f"Guthaben aus {each.origin}",
            de.day(each.date),
            de.euros(each.net),
            de.percent(each.rate),
            de.euros(each.tax),
            de.euros(each.gross),
        )
        for each in paid.payments
    ]
    rows += [
        row(
            f"Summe zu {de.percent(part.rate)}" if len(paid.by_rate) > 1 else "Summe",
            de.euros(part.net),
            de.percent(part.rate),
            de.euros(part.tax),
            de.euros(part.gross),
            style="sum",
        )
        for part in paid.by_rate
    ]
    listed = table(["*Abschlag", "Datum", ">Netto", ">Satz", ">Umsatzsteuer", ">Brutto"], rows)
    yield together(heading(title), listed, note(remaining_vat(amounts)))


def remaining_vat(amounts: Amounts) -> str:
    parts = (
        f"{de.euros(part.net)} netto und {de.euros(part.tax)} Umsatzsteuer zu {de.percent(part.rate)}"
        for part in left_after_instalments(amounts)
    )
    return f"Nach Abzug der Abschläge verbleiben {'; '.join(parts)} (§ 14 Abs. 5 UStG)."


def vat_in(instalments: Instalments) -> str:
    return f"darin {de.euros(total(part.tax for part in instalments.by_rate))} Umsatzsteuer"
