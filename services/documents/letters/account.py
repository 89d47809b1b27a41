"""Letters between invoices: the Abschlag plan and the reminder."""

from collections.abc import Iterator

from events.accounts import Forecast, InstalmentPlan, InstalmentPlanChanged, RemindedClaim, ReminderIssued
from projections.billing.lines import vat_totals
from projections.contract import Contract
from projections.disclosures.instalments import due_dates, forecast_lines
from projections.disclosures.issuer import issuer_in
from services.documents import german as de
from services.documents.blocks import (
    Block,
    Letter,
    heading,
    note,
    paragraph,
    row,
    table,
    tile,
    tiles,
    together,
)
from services.documents.letters.amounts import lines_table
from services.documents.letters.common import GREETING, closing, contract_info, supply_address, transfer

_REASONS = {
    "start": "zum Beginn Ihrer Belieferung legen wir Ihren Abschlag für die Lieferstelle {} fest.",
    "invoice": "nach Ihrer Abrechnung legen wir Ihren Abschlag für die Lieferstelle {} neu fest.",
    "price-change": "weil sich die Preise ändern, passen wir Ihren Abschlag für die Lieferstelle {} an.",
    "operator": "wir haben Ihren Abschlag für die Lieferstelle {} festgelegt.",
}
_CLAIMS = {
    "fee": "Entgelt",
    "reminder-fee": "Mahnkosten",
    "refund": "Zu viel erstatteter Betrag",
    "reversal": "Rücklastschrift",
}


def plan_sentence(plan: InstalmentPlan) -> str:
    if not plan.gross:
        return f"Ab dem {de.day(plan.from_)} zahlen Sie keine Abschläge."
    day = "Monatsende" if plan.day == 31 else f"{plan.day}. eines Monats"
    pause = f", außer im {de.MONTHS[plan.free_month - 1]}" if plan.free_month else ""
    return (
        f"Ihr neuer Abschlag beträgt {de.euros(plan.gross)} ({de.euros(plan.net)} netto und "
        f"{de.euros(plan.tax)} Umsatzsteuer zu {de.percent(plan.vat_rate)}). "
        f"Er ist erstmals am {de.day(plan.first_due)} fällig, danach zum {day}{pause}."
    )


def forecast_sentence(year: Forecast) -> str:
    water = f" und {de.amount(year.m3, 'm3')}" if year.m3 else ""
    used = f"{de.amount(year.kwh, 'kWh')}{water}"
    return f"Wir erwarten {used} im Jahr, das sind {de.euros(year.gross)} zu den neuesten Preisen."


def plan_letter(plan: InstalmentPlanChanged, contract: Contract, position: int) -> Letter:
    """Its place in the log gives it the unique number that a document with VAT needs."""
    issuer, day = issuer_in(contract.catalog), plan.announced_on or plan.from_
    customer, number = contract.terms_on(day).customer, f"AP-{position}"
    blocks = [paragraph(GREETING), paragraph(_REASONS[plan.reason].format(supply_address(customer)))]
    if plan.gross:
        dates = ", ".join(map(de.day, due_dates(plan, contract)))
        blocks += [
            tiles(
                tile("Ihr Abschlag", de.euros(plan.gross), "im Monat, mit Umsatzsteuer", strong=True),
                tile("Erstmals fällig", de.day(plan.first_due)),
            ),
            paragraph(plan_sentence(plan), "Der Plan gilt, bis wir Ihnen einen neuen mitteilen."),
            paragraph(f"Die nächsten Termine: {dates or 'keine'}."),
            transfer(
                "Bitte überweisen Sie zu diesen Terminen, sofern wir nicht per Lastschrift abbuchen.",
                issuer,
                f"Abschlag {plan.contract_id}",
                plan.gross,
            ),
        ]
    else:
        blocks.append(paragraph(plan_sentence(plan)))
    return Letter(
        kind="plan",
        title=f"Ihr Abschlagsplan für Wärme ab {de.day(plan.from_)}",
        reference=f"Abschlagsplan {number}",
        date=day,
        issuer=issuer,
        recipient=customer,
        info=[("Nummer", number), ("Datum", de.day(day)), *contract_info(plan.contract_id, customer, issuer)],
        blocks=[*blocks, closing(issuer), *_calculation(plan, contract)],
        faults=issuer.faults(),
    )


def reminder_letter(reminder: ReminderIssued, contract: Contract) -> Letter:
    issuer, customer = issuer_in(contract.catalog), contract.terms_on(reminder.issue_date).customer
    title = (
        "Zahlungserinnerung"
        if reminder.stage == 1
        else "Letzte Mahnung"
        if reminder.last_stage
        else "Mahnung"
    )
    rows = [
        row(_claim_label(claim), de.day(claim.due_date), de.euros(claim.open)) for claim in reminder.claims
    ]
    if reminder.fee:
        rows.append(row("Kosten dieses Schreibens, ohne Umsatzsteuer", de.euros(reminder.fee)))
    rows.append(row("Zu zahlen", de.euros(reminder.total), style="total"))
    day = de.day(reminder.issue_date)
    request = f"Bitte überweisen Sie {de.euros(reminder.total)} bis zum {de.day(reminder.pay_by)}."
    return Letter(
        kind="reminder",
        title=title,
        reference=f"{title} vom {day}",
        date=reminder.issue_date,
        issuer=issuer,
        recipient=customer,
        info=[("Datum", day), *contract_info(reminder.contract_id, customer, issuer)],
        blocks=[
            paragraph(GREETING),
            paragraph(f"für die Lieferstelle {supply_address(customer)} sind diese Beträge noch offen."),
            table(["*Forderung", "Fällig am", ">Offen"], rows),
            transfer(request, issuer, f"Vertrag {reminder.contract_id}", reminder.total),
            paragraph(
                f"Berücksichtigt sind die Zahlungen, die bis zum {day} gebucht waren. Haben Sie inzwischen",
                "gezahlt, ist dieses Schreiben insoweit erledigt. Wenn Sie nicht zahlen können oder eine",
                "Forderung für falsch halten, sprechen Sie uns bitte an.",
            ),
            closing(issuer),
        ],
        faults=issuer.faults(shows_vat=False),
    )


def _calculation(plan: InstalmentPlan, contract: Contract) -> Iterator[Block]:
    if (year := plan.forecast) is None:
        return
    lines = forecast_lines(plan, contract)
    how = f"Der Abschlag ist der Jahresbetrag, geteilt durch {11 if plan.free_month else 12}"
    if plan.reason == "price-change":
        how = "Der bisherige Abschlag ist um denselben Prozentsatz wie dieser Jahresbetrag geändert"
    yield together(
        heading("So ist Ihr Abschlag berechnet"),
        lines_table(lines, vat_totals(lines), "Erwarteter Jahresbetrag", dated=False)
        if lines
        else paragraph(forecast_sentence(year)),
        note(
            f"Gerechnet ist mit den neuesten Preisen, die für den {de.day(year.priced_on)} bekannt sind.",
            f"{how} und auf ganze Euro gerundet. Machen Sie glaubhaft, dass Sie erheblich weniger",
            "verbrauchen, berücksichtigen wir das (§ 25 AVBFernwärmeV).",
        ),
    )


def _claim_label(claim: RemindedClaim) -> str:
    if claim.kind == "instalment":
        year, month = claim.claim.split("-")[-2:]
        return f"Abschlag {de.MONTHS[int(month) - 1]} {year}"
    numbered = {"invoice": "Rechnung", "cancellation": "Stornorechnung"}
    return f"{numbered[claim.kind]} {claim.claim}" if claim.kind in numbered else _CLAIMS[claim.kind]
