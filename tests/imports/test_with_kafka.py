"""With a broker, the log lags behind what an import has sent."""

import pytest

from services.errors import UserError
from services.imports import catching_up
from services.serve import caught_up, running
from tests.imports.reading import TODAY
from tests.support import given

pytestmark = pytest.mark.xdist_group("kafka")

READING = "Zähler;Datum;Stand (kWh)\nm;31.12.2024;{}\n"
CONTRACT = "Vertrag;Tarif;Beginn;Name;Straße;PLZ;Ort;Abschlag\nc;flat;01.01.2025;Name;Weg 1;01234;Ort;80\n"


@pytest.fixture
def runtime(kafka_runtime):
    return kafka_runtime


async def test_imports_in_quick_succession_end_as_they_do_without_a_broker(runtime, load, stored):
    async with running(runtime):
        await runtime.publish([given.tariff()])
        await load("contracts", CONTRACT)
        for value in "1211":
            await load("readings", READING.format(value))
        await caught_up(runtime)
    assert [event.data.value for event in await stored("meter-read")] == [1, 2, 1]
    assert [event.data.announced_on for event in await stored("instalment-plan-changed")] == [TODAY]


async def test_without_the_services_an_import_says_so_and_sends_no_row(runtime, load, stored, monkeypatch):
    monkeypatch.setattr(catching_up, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(UserError, match=r"day-started has not been stored\. .* Is heatbill serve running"):
        await load("readings", READING.format(1))
    await runtime.publish([given.paid("2025-01-15", 80)])
    with pytest.raises(UserError, match="earlier events still wait in Kafka"):
        await load("readings", READING.format(1))
    async with running(runtime):
        await caught_up(runtime)
    assert await stored("meter-read") == []
