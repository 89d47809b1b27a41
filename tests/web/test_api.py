import asyncio
import json
import sys
from decimal import Decimal
from urllib.parse import quote

import pytest

from events.base import EventId
from services.web import publishing
from tests.support import given

EVENTS = "/api/v1/events"


def reading(**changes):
    return given.document(
        "meter-read", **{"meter_id": "m", "date": "2025-12-31", "value": "1000", "unit": "kWh"} | changes
    )


def billable(contract_id, name="Erika Mustermann"):
    return [
        given.contract("2025-01-01", contract_id, customer=given.CUSTOMER | {"name": name}),
        given.installed("2025-01-01", meter_id=f"m-{contract_id}", contract_id=contract_id),
        given.read("2025-12-31", 1000, meter_id=f"m-{contract_id}"),
    ]


async def test_events_come_single_batched_or_in_binary_mode_and_count_once(web):
    headers = await web.bearer("publish-readings", "mdm")
    one, two, three = reading(), reading(), reading()

    async def send(body, media_type, **more):
        sent = headers | {"Content-Type": media_type} | more
        answer = await web.post(EVENTS, content=body, headers=sent)
        return answer.status_code, answer.json()

    exact = json.dumps(one | {"actor": "somebody else"}).replace('"1000"', "0.10000000000000001")
    assert await send(exact, "application/cloudevents+json") == (202, {"accepted": 1, "repeats": 0})
    batch = f"[{exact}, {json.dumps(two)}]"
    assert await send(batch, "application/cloudevents-batch+json") == (202, {"accepted": 1, "repeats": 1})
    binary = {f"ce-{name}": value for name, value in three.items() if name != "data"}
    assert (await send(json.dumps(three["data"]), "application/json", **binary))[1]["accepted"] == 1
    stored = await web.runtime.reader.event(EventId("test", one["id"]))
    assert (stored.data.value, stored.context) == (Decimal("0.10000000000000001"), {"actor": "mdm"})


async def test_a_batch_with_a_fault_names_it_and_publishes_nothing(web):
    known = reading()
    await web.post(EVENTS, json=known)
    headers, head = await web.bearer("publish-readings"), await web.runtime.reader.head()
    payment = given.document("payment-received", contract_id="c", date="2025-01-01", amount="1")
    retraction = given.document("event-retracted", source="test", id=known["id"], reason="x")
    for faulty, status, field in [
        (reading(value="-1"), 422, "data.value"),
        (reading() | {"source": "heatbill-clock"}, 422, "source"),
        (reading(event_id=known["id"], value="2"), 409, "id"),
        (payment, 403, "type"),
        (retraction, 403, "type"),
    ]:
        answer = await web.post(EVENTS, json=[reading(), faulty], headers=headers)
        assert (answer.status_code, answer.headers["content-type"]) == (status, "application/problem+json")
        assert [(error["index"], error["field"]) for error in answer.json()["errors"]] == [(1, field)]
    assert await web.runtime.reader.head() == head


async def test_every_refusal_is_problem_json(web):
    as_json = {"Content-Type": "application/json"}
    answers = [
        await web.post(EVENTS, content="[" * 100, headers=as_json),
        await web.get("/api/v1/contracts/%00"),
        await web.get("/api/v1/nothing"),
        await web.get("/api/v1/invoices/1/documents/pdf"),
        await web.delete(EVENTS),
        await web.get("/api/v1/feed/invoices?after=99"),
        await web.post(EVENTS, json=[{}] * 5001),
        await web.post(EVENTS, content="x"),
        await web.get("/api/v1/contracts?limit=0"),
        await web.get("/api/v1/invoices?after=WyJ4Il0"),
    ]
    assert [a.json()["status"] for a in answers] == [400, 400, 404, 404, 405, 409, 413, 415, 422, 422]
    assert {answer.headers["content-type"] for answer in answers} == {"application/problem+json"}


async def test_a_reading_is_answered_while_the_queue_is_still_being_worked_off(web, monkeypatch):
    monkeypatch.setattr(publishing, "PATIENCE_SECONDS", 0.05)
    sent = reading()
    await web.runtime.pool.execute("INSERT INTO work VALUES ('held by another worker', 0)")
    async with web.runtime.pool.acquire() as connection, connection.transaction():
        await connection.execute("SELECT FROM work FOR UPDATE")
        assert (await web.post(EVENTS, json=sent)).json() == {"accepted": 1, "repeats": 0}
        assert await web.runtime.reader.event(EventId("test", sent["id"]))


async def test_prices_contracts_accounts_and_invoices_can_be_read_whatever_their_ids_hold(web):
    id = "2025/7 %2F?#ä"
    await web.runtime.publish([given.tariff(), *billable(id), given.bill("2025-12-31", "2026-01-05")])

    async def get(path, **query):
        return (await web.get(f"/api/v1/{path}", params=query)).raise_for_status().json()

    assert [tariff["tariff_id"] for tariff in (await get("tariffs"))["items"]] == ["flat"]
    prices = (await get("tariffs/flat/prices", on="2025-06-01"))["items"]
    assert [(price["net"], price["gross"]) for price in prices] == [("365.00", "434.35"), ("10.00", "11.90")]
    contract = await get(f"contracts/{quote(id, safe='')}")
    assert (contract["billed_through"], contract["meters"][0]["last_reading"]["value"]) == (
        "2025-12-31",
        "1000",
    )
    assert (await get(f"contracts/{quote(id, safe='')}/account"))["balance"] == "553.35"
    [listed] = (await get("invoices", contract_id=id))["items"]
    assert (listed["from"], listed["gross"]) == ("2025-01-01", "553.35")
    assert [line["net"] for line in (await get(f"invoices/{listed['number']}"))["data"]["lines"]] == [
        "365.00",
        "100.00",
    ]


@pytest.mark.parametrize("number", ["2025-000007", "2025-000008"])
async def test_an_invoice_and_its_cancellation_come_in_every_format(demo, number):
    for format, start in {"pdf": b"%PDF", "zugferd": b"%PDF", "xrechnung": b"<?xml", "bo4e": b"{"}.items():
        answer = await demo.get(f"/api/v1/invoices/{number}/documents/{format}")
        assert answer.content.startswith(start) and number in answer.headers["content-disposition"]


async def test_search_finds_any_word_of_a_name_a_number_or_a_meter_page_by_page(web):
    names = {
        "K-1": "Anna Müller",
        "K-2": "Dr. Hans-Peter von Müller-Lüdenscheid",
        "K-3": "MUELLER GmbH",
        "K-4": "Anna Müller",
        "L-1": "100% Wärme_AG",
    }
    await web.runtime.publish(
        [given.tariff(), *(e for id, name in names.items() for e in billable(id, name))]
    )

    async def found(text):
        ids, query = [], {"q": text, "limit": 1}
        while query.get("after", "") is not None:
            page = (await web.get("/api/v1/contracts", params=query)).json()
            ids += [contract["contract_id"] for contract in page["items"]]
            query["after"] = page["next"]
        return sorted(set(ids))

    assert await found("") == list(names)
    assert await found("anna") == await found("Müller, Anna") == ["K-1", "K-4"]
    assert await found("müller") == ["K-1", "K-2", "K-3", "K-4"]
    assert await found("Lüdensch") == await found("hans peter") == await found("k-2") == ["K-2"]
    assert await found("m-L") == await found("100%") == ["L-1"]
    assert await found("%") == await found("_") == await found("'; --") == await found(".") == []


async def test_the_feed_skips_no_invoice_event_while_several_writers_are_at_work(web):
    runtime, ids = web.runtime, [f"c{number}" for number in range(12)]
    await runtime.publish([given.tariff(), *(event for id in ids for event in billable(id))])

    async def bill_and_correct(id):
        await runtime.publish([given.bill("2025-12-31", contract_id=id)])
        await runtime.publish([given.read("2025-12-31", 1100, meter_id=f"m-{id}")])
        await runtime.publish([given.correct("2026-01-01", contract_id=id)])

    writers, followed, cursor = asyncio.gather(*map(bill_and_correct, ids)), [], "0"
    while True:
        was_done = writers.done()
        page = (await web.get("/api/v1/feed/invoices", params={"after": cursor, "limit": 3})).json()
        followed, cursor = followed + [event["id"] for event in page["events"]], page["cursor"]
        if was_done and not page["more"]:
            break
    await writers
    stored = await runtime.pool.fetch("SELECT id FROM events WHERE type LIKE 'invoice-%' ORDER BY position")
    assert followed == [row["id"] for row in stored] and len(followed) == 4 * len(ids)


async def test_schemathesis_finds_no_server_error(demo, tmp_path):
    header = (await demo.bearer("operate"))["Authorization"]
    # Half of the ids are real, or it would hardly get past a 404.
    known = {"contract_id": "V-1004", "tariff_id": "owl", "number": "2025-000008"}
    (tmp_path / "schemathesis.toml").write_text(
        "".join(f'[dictionaries.{name}]\nvalues = ["{value}"]\n' for name, value in known.items())
        + "[parameters]\n"
        + "".join(f'"path.{name}" = {{ dictionary = "{name}", probability = 0.5 }}\n' for name in known)
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"),
        *("run", f"{demo.address}/api/v1/openapi.json", "--header", f"Authorization: {header}"),
        *("--checks", checks, "--phases", "fuzzing", "--seed", "7", "--max-examples", "20"),
        *("--suppress-health-check", "all", "--request-timeout", "120", "--max-redirects", "0", "--no-color"),
        cwd=tmp_path,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    report = (await process.communicate())[0].decode()
    assert process.returncode == 0, report
    operations = (await demo.get("/api/v1/openapi.json", headers={"Authorization": header})).json()["paths"]
    assert f"Tested: {len(operations)}" in report, report
