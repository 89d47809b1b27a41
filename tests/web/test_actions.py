import asyncio
import json
import re
import tempfile
from base64 import b64encode

import pytest

from events.base import Event
from events.rejections import EventRejected, Original
from services.web import jobs
from services.web.console import runs
from tests.support import given
from tests.web.served import links, words

READING = {"meter_id": "WMZ-4108", "date": "2026-09-30", "value": "42000", "unit": "kWh"}


def figure(page, name):
    return re.search(rf"<span>{name}</span><strong>([^<]+)", page.text)[1].replace("\u00a0", " ")


async def test_a_reading_that_is_sent_twice_acts_once_and_records_who_sent_it(demo):
    await demo.sign_in("anna")
    form = await demo.get("/readings")
    pages = await asyncio.gather(*(demo.submit(form, "/readings", **READING) for _ in range(2)))
    assert all("Stored: Meter read" in words(page) for page in pages)
    [stored] = await demo.stored("meter-read")
    assert json.loads(stored["context"]) == {"actor": "anna"}
    [invoice] = (await demo.runtime.reader.history("V-1008")).invoices
    assert str(invoice.issue_date) == "2026-12-17"


async def test_a_faulty_reading_comes_back_with_what_was_typed_and_why(demo):
    for language, typed, told in [
        ("de", {"value": "42.000"}, "ohne Tausenderpunkte"),
        ("en", {"value": "42,000"}, "without thousands separators"),
        ("en", {"value": "-1"}, "must not be negative"),
        ("en", {"meter_id": "WMZ-0"}, "no contract has this meter"),
        ("en", {"date": "2062-09-30"}, "lies in the future"),
        ("en", {"date": "2016-09-30"}, "not installed on that day"),
        ("en", {"unit": "m3"}, "this meter counts in kWh"),
    ]:
        page = await demo.submit(await demo.get(f"/readings?lang={language}"), "/readings", **READING | typed)
        assert page.status_code == 422 and told in words(page)
        assert f'value="{next(iter(typed.values()))}"' in page.text
    assert not await demo.stored("meter-read")
    await demo.submit(
        await demo.get("/readings?lang=de"), "/readings", **READING | {"value": "42,125", "unit": "MWh"}
    )
    assert json.loads((await demo.stored("meter-read"))[0]["data"])["value"] == "42.125"


async def test_a_missing_index_value_leads_to_its_form_and_unblocks_the_contract(demo):
    form = await demo.get(next(link for link in links(await demo.get("/")) if "erdgas-handel" in link))
    for typed, told in [
        ({"base_year": "2021"}, "read base year"),
        ({"series": "x"}, "no tariff reads"),
        ({"period": "9/26"}, "write a period"),
    ]:
        assert told in words(await demo.submit(form, "/index-values", value="190", **typed))
    assert "has been published" in words(await demo.submit(form, "/index-values", value="190"))
    assert not await demo.runtime.reader.blocks("V-1012")


async def test_accepting_a_consumption_bills_the_figure_that_was_shown(demo):
    page = await demo.submit(await demo.get("/contracts/V-1009"), "/acceptance", reason="Read again on site")
    assert "has been issued" in words(page)
    assert json.loads((await demo.stored("consumption-accepted"))[0]["data"])["kwh"] == "90044"


async def test_a_bill_run_issues_what_its_preview_showed_and_only_once(demo):
    reader = demo.runtime.reader
    head = await reader.head()
    preview = await demo.submit(
        await demo.get("/bill-runs"), "/bill-runs", through="2026-11-30", estimate="yes"
    )
    assert await reader.head() == head and int(figure(preview, "Invoices")) > 5
    for result in await asyncio.gather(*(demo.submit(preview, "/run") for _ in range(2))):
        for name in ("Invoices", "Blocked", "Gross", "Balance after instalments"):
            assert figure(result, name) == figure(preview, name)
    assert len(await demo.stored("billing-requested")) == 1
    assert "has started this" in words(await demo.get(preview.url))


async def test_long_work_shows_its_progress_can_be_cancelled_and_is_limited(web, monkeypatch):
    async def endless(pool, request, job):
        job.total, job.done = 100_000, 1200
        await asyncio.Event().wait()

    monkeypatch.setattr(runs, "preview_request", endless)
    monkeypatch.setattr(jobs, "_QUICK_SECONDS", 0.01)
    csrf = re.search(r'name="csrf" value="(\w+)"', (await web.get("/bill-runs")).text)[1]
    pages = [
        await web.post("/bill-runs", data={"csrf": csrf, "once": str(number), "through": "2026-11-30"})
        for number in range(jobs.MAX_RUNNING + 1)
    ]
    assert "1,200 of 100,000" in words(pages[0]) and pages[0].headers["refresh"]
    assert pages[-1].status_code == 429
    await web.submit(pages[0], "/cancel")
    assert (await web.get(pages[0].url)).status_code == 404


@pytest.mark.parametrize("start", ["/invoices/2026-000006", "/outdated"])
async def test_a_correction_shows_its_difference_first(demo, start):
    difference = await demo.runtime.pool.fetchval("SELECT gross_difference FROM outdated")
    preview = await demo.submit(await demo.get(start), "/corrections")
    assert figure(preview, "Gross difference") == f"{difference} €".replace("-", "−")
    assert (await demo.submit(preview, "/run", reason=" ")).status_code == 422
    assert not await demo.stored("correction-requested")
    result = await demo.submit(preview, "/run", reason="Wohnfläche berichtigt")
    assert figure(result, "Gross") == figure(preview, "Gross difference")
    assert "Replaced by" in words(await demo.get("/invoices/2026-000006"))


async def test_a_correction_is_not_carried_out_if_its_amounts_have_changed_since_the_preview(demo):
    preview = await demo.submit(await demo.get("/invoices/2026-000008"), "/corrections")
    await demo.runtime.publish([given.read("2026-09-30", 24400, meter_id="WMZ-4107")])
    assert "have changed since the preview" in words(await demo.submit(preview, "/run", reason="Anschrift"))
    assert not await demo.stored("correction-requested")


async def test_the_invoice_of_a_retracted_contract_can_be_cancelled(web):
    started = given.contract("2025-01-01")
    metered = [given.installed("2025-01-01"), given.read("2025-12-31", 1000)]
    await web.runtime.publish(
        [given.tariff(), started, *metered, given.bill("2025-12-31"), given.retract(started)]
    )
    preview = await web.submit(await web.get("/invoices/2025-000001"), "/corrections")
    result = await web.submit(preview, "/run", reason="Kein Vertrag")
    assert (figure(result, "Cancellations"), figure(result, "Gross")) == ("1", "−553.35 €")


async def test_an_upload_is_previewed_then_imported_and_deleted(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    await demo.sign_in("anna")
    head = await demo.runtime.reader.head()
    rows = "Zähler;Datum;Stand;Einheit\nWMZ-4108;30.09.2026;42000;kWh\nWMZ-4101;<b>;5;kWh\n"
    files = {"files": ("../../readings.csv", rows.encode("cp1252"))}
    preview = await demo.submit(await demo.get("/imports"), "/imports", files=files)
    assert (figure(preview, "New"), figure(preview, "Bad rows")) == ("1", "1")
    assert "&lt;b&gt;" in preview.text and await demo.runtime.reader.head() == head
    done = await demo.submit(preview, "/import", skip_bad_rows="yes")
    assert "The import is done. The bad rows were left out." in words(done)
    history = await demo.runtime.reader.history("V-1008")
    assert history.invoices and any((event.context or {}).get("actor") == "anna" for event in history.events)
    assert not list(tmp_path.iterdir())


async def test_a_what_if_shows_the_difference_and_stores_nothing(web):
    billed = [given.contract("2025-01-01"), given.installed("2025-01-01"), given.read("2025-12-31", 1000)]
    await web.runtime.publish([given.tariff(), *billed, given.bill("2025-12-31")])
    head, form = await web.runtime.reader.head(), await web.get("/what-if")
    dearer = given.FLAT.replace("base = 10", "base = 11")
    page = await web.submit(form, "/what-if", files={"files": ("dearer.toml", dearer)})
    assert figure(page, "Difference") == "+11.90 €"
    assert "c,1,553.35,553.35,565.25,11.90," in (await web.get(f"{page.url}/what-if.csv")).text
    failed = await web.submit(form, "/what-if", files={"files": ("broken.toml", "id =")})
    assert "broken.toml: not TOML" in words(failed) and "heatbill-upload" not in failed.text
    assert await web.runtime.reader.head() == head


async def test_a_what_if_takes_a_typed_index_value(demo):
    typed = {"series": "hansewerk:erdgas", "period": "2025-01-01", "value": "900"}
    assert figure(await demo.submit(await demo.get("/what-if"), "/what-if", **typed), "Difference")[0] == "+"


async def test_a_wrong_reading_can_be_retracted(demo):
    misread = next(
        link
        for link in links(await demo.get("/contracts/V-1009"))
        if "2026-09-30" in link and "/events/" in link
    )
    assert "Retracted" in words(await demo.submit(await demo.get(misread), "/retraction", reason="Typo"))
    assert [block.causes for block in await demo.runtime.reader.blocks("V-1009")] == [["reading"]]


async def test_a_rejected_record_is_shown_and_can_be_tried_again(demo):
    await demo.sign_in("anna")
    value = json.dumps(given.document("meter-read", **READING)).encode()
    original = Original(value_base64=b64encode(value).decode())
    record = EventRejected(
        origin="heatbill.payments", reason="wrong topic", size=len(value), original=original
    )
    await demo.runtime.engine.reject([Event("heatbill", "rejected-1", record)])
    assert figure(await demo.get("/"), "Rejected records") == "1"
    page = await demo.get(next(link for link in links(await demo.get("/rejected")) if "/rejected/" in link))
    assert "WMZ-4108" in words(page)
    assert "Resolved" in words(await demo.submit(page, "/retry"))
    assert figure(await demo.get("/"), "Rejected records") == "0"
    history = await demo.runtime.reader.history("V-1008")
    assert any((event.context or {}).get("actor") == "anna" for event in history.events)
