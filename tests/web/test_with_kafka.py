import pytest

from services.serve import caught_up, running
from tests.support import given
from tests.web.served import serving, words

pytestmark = pytest.mark.xdist_group("kafka")


async def test_the_console_and_the_api_act_through_kafka(kafka_runtime):
    runtime = kafka_runtime
    reading = given.document("meter-read", meter_id="m", date="2025-06-30", value="600", unit="kWh")
    async with running(runtime), serving(runtime) as web:
        await runtime.publish([given.tariff(), given.contract("2025-01-01"), given.installed("2025-01-01")])
        assert (await web.post("/api/v1/events", json=reading)).status_code == 202
        await caught_up(runtime)

        preview = await web.submit(await web.get("/bill-runs"), "/bill-runs", through="2025-12-31")
        assert "Invoices 0 Blocked 1" in words(await web.submit(preview, "/run"))
        form = await web.get("/readings?meter_id=m&date=2025-12-31&unit=kWh")
        for _ in range(2):
            page = await web.submit(form, "/readings", value="1000")
        await caught_up(runtime)

        assert "for 553.35 € has been issued" in words(await web.get(page.url))
        assert len(await web.stored("meter-read")) == 1
        overview = words(await web.get("/"))
        assert "Lag of billing 0" in overview and "Rejected records 0" in overview
