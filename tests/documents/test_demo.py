from datetime import date

from events.accounts import InstalmentPlanChanged, ReminderIssued
from services.demo.loading import load_demo
from services.documents import german
from services.documents.library import Documents
from tests.documents.checks import assert_valid_einvoice, assert_valid_rechnung, pages, text


async def test_every_document_of_the_demo_renders_complete_and_valid_in_every_format(runtime):
    await load_demo(runtime)
    reader, documents = runtime.reader, Documents(runtime.reader)
    rows = [row async for row in reader.invoices()]
    assert any(row.cancels for row in rows) and any(row.replaces for row in rows)
    for row in rows:
        event = (await reader.document(row.number)).data
        pdf = await documents.invoice(row.number)
        assert pdf.missing == ()
        # A fifth page costs a third sheet. Only the tariff with four clauses needs it.
        assert len(pages(pdf)) <= (5 if row.contract_id == "V-1007" else 4)
        assert f"{german.number(event.gross)} €" in pages(pdf)[0]
        assert_valid_einvoice(await documents.invoice(row.number, "zugferd"), event)
        assert_valid_einvoice(await documents.invoice(row.number, "xrechnung"), event)
        assert_valid_rechnung(await documents.invoice(row.number, "bo4e"), event)

    unadjusted = "Die Klausel wurde noch nicht angewendet"
    assert unadjusted in text(await documents.invoice("2025-000003"))
    assert unadjusted not in text(await documents.invoice("2026-000003"))

    catalog = await reader.catalog()
    for tariff_id in catalog.tariff_ids:
        first_day = catalog.price_list(tariff_id).versions[0].period.first
        assert "Preisänderungsklauseln" in text(await documents.price_sheet(tariff_id, first_day))
    plan = [each for each in await documents.letters(InstalmentPlanChanged) if each.data.forecast][-1]
    reminder = (await documents.letters(ReminderIssued))[-1]
    assert f"{german.number(plan.data.gross)} €" in text(await documents.letter(plan.ref))
    assert f"{german.number(reminder.data.total)} €" in text(await documents.letter(reminder.ref))
    assert "März 2025" in text(await documents.notice("V-1001", date(2025, 3, 1)))
