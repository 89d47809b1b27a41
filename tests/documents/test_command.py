import json

import pytest

from events.accounts import InstalmentPlanChanged
from services.documents.library import Documents
from services.documents.orders import NoSuchDocument
from tests.documents.checks import text
from tests.documents.scenes import CUSTOMER, facts, household, monthly_readings, network, supplier, two_bills
from tests.support import given


async def test_a_bill_run_is_written_in_parallel_and_one_failure_stops_no_other(runtime, heatbill, tmp_path):
    run = two_bills()[0]
    contracts = [*household(), *household(contract_id="d"), *household(given.CUSTOMER, contract_id="no-mail")]
    await runtime.publish([*network(), *contracts, run, two_bills()[1]])
    done = heatbill(
        "render",
        "--request",
        run.ref,
        "--format",
        "xrechnung",
        "--out",
        tmp_path,
        "--jobs",
        2,
        "--json",
        exits=1,
    )
    outcomes = {each["name"]: each for each in map(json.loads, done.stdout.splitlines())}
    assert "customer.email" in outcomes["2024-000003"]["error"] and "1 document not written" in done.stderr
    files = sorted(tmp_path.iterdir())
    assert [file.name for file in files] == ["2024-000001.xrechnung.xml", "2024-000002.xrechnung.xml"]
    assert (
        files[0].read_bytes() == (await Documents(runtime.reader).invoice("2024-000001", "xrechnung")).content
    )


async def test_one_invoice_goes_to_the_file_named_and_what_it_lacks_to_standard_error(
    runtime, heatbill, tmp_path
):
    await runtime.publish([*network(supplier(), facts(co2=None)), *household(), two_bills()[0]])
    file = tmp_path / "bill.pdf"
    assert "co2 for 2023" in heatbill("render", "2024-000001", "--out", file, "--strict", exits=1).stderr
    assert not file.exists()
    assert "co2 for 2023" in heatbill("render", "2024-000001", "--out", file).stderr
    assert "20.000 kWh" in text(file.read_bytes())


async def test_the_other_documents_have_commands_and_file_names_stay_in_the_folder(
    runtime, heatbill, tmp_path
):
    odd = "../a b"
    readings = monthly_readings(2024, 21000, 17100, f"m-{odd}")
    days = [given.day("2025-01-10"), two_bills()[1], given.day("2025-02-10")]
    await runtime.publish([*network(), *household(CUSTOMER, contract_id=odd), *readings, *days])
    heatbill("render", "price-sheet", "nord", "--on", "2024-06-01", "--attribute", "kw=9", "--out", tmp_path)
    heatbill("render", "plan", odd, "--out", tmp_path)
    heatbill("render", "reminder", "--on", "2025-02-10", "--out", tmp_path)
    heatbill("render", "notice", "--month", "2024-03", "--out", tmp_path)
    kinds = sorted(file.name.split("-")[0] for file in tmp_path.iterdir())
    assert kinds == ["abschlagsplan", "mahnung", "preisblatt", "verbrauch"]


async def test_a_long_lived_library_sees_new_events_and_keeps_old_documents(runtime):
    documents, (first, second) = Documents(runtime.reader), two_bills()
    await runtime.publish([*network(), *household(), first])
    old = await documents.invoice("2024-000001")
    await runtime.publish([supplier({"imprint": ["Neuer Sitz"]}), second])
    assert "Neuer Sitz" in text(await documents.invoice("2025-000001"))
    assert await documents.invoice("2024-000001") == old
    with pytest.raises(NoSuchDocument):
        await documents.invoice("2024-\x00")
    with pytest.raises(NoSuchDocument, match="billing-requested has no document"):
        await documents.letter(first.ref)


async def test_a_plan_that_was_taken_back_is_not_among_the_letters(runtime):
    plan = given.event("instalment-plan-set", contract_id="c", from_="2023-01-01", amount=99)
    documents = Documents(runtime.reader)
    await runtime.publish([*network(), *household(), plan])
    assert [each.data.gross for each in await documents.letters(InstalmentPlanChanged, "c")] == [99]
    await runtime.publish([given.retract(plan)])
    assert await documents.letters(InstalmentPlanChanged, "c") == []
