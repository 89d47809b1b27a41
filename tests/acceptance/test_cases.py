import json
from decimal import Decimal, InvalidOperation
from pathlib import Path

import pytest

from services.cli.publish import publish_files
from services.errors import UserError
from services.store.rows import text_from

CASES = sorted((Path(__file__).parent / "cases").iterdir())
IDENTITIES = {"prices": ("tariff_id", "effective_date", "price_id"), "invoices": ("contract_id", "from")}


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
async def test_a_consumer_sees_what_the_case_expects(runtime, folder):
    for step in json.loads((folder / "case.json").read_text("utf-8"))["steps"]:
        files = [folder / name for name in step["publish"]]
        if step.get("exit"):
            with pytest.raises(UserError) as refusal:
                await publish_files(runtime, files)
            assert all(word in str(refusal.value) for word in step["says"])
        else:
            await publish_files(runtime, files)

        seen = consumer_state(
            [json.loads(text_from(r)) async for page in runtime.reader.rows() for r in page]
        )
        for part, expected in step["expect"].items():
            if part not in IDENTITIES:
                assert holds(expected, seen[part]), (step["note"], part, seen[part])
                continue
            wanted, found = (by_identity(rows, IDENTITIES[part]) for rows in (expected, seen[part]))
            assert wanted.keys() == found.keys(), step["note"]
            for key, row in wanted.items():
                assert holds(row, found[key]), (step["note"], row, found[key])


def consumer_state(events):
    sheets, invoices, outdated, blocked, cancelled = {}, {}, {}, set(), 0
    for event in events:
        data = event["data"]
        match event["type"].split(".")[1]:
            case "price-changed":
                sheets[data["tariff_id"], data["effective_date"]] = data
            case "invoice-issued":
                invoices[data["number"]] = data
                blocked.discard(data["contract_id"])
            case "invoice-cancelled":
                del invoices[data["cancels"]]
                outdated.pop(data["cancels"], None)
                cancelled += 1
            case "invoice-outdated":
                outdated[data["number"]] = data
            case "billing-blocked":
                blocked.add(data["contract_id"])
    return {
        "prices": [sheet | p for sheet in sheets.values() for p in sheet["prices"] if p["value"] is not None],
        "invoices": list(invoices.values()),
        "outdated": list(outdated.values()),
        "blocked": sorted(blocked),
        "cancelled": cancelled,
    }


def by_identity(rows, fields):
    keyed = {tuple(row[field] for field in fields): row for row in rows}
    assert len(keyed) == len(rows)
    return keyed


def holds(expected, actual):
    """Objects may have more fields, lists any order, and numbers any spelling."""
    match expected, actual:
        case dict(), dict():
            return all(key in actual and holds(value, actual[key]) for key, value in expected.items())
        case list(), list():
            return len(expected) == len(actual) and all(any(holds(e, a) for a in actual) for e in expected)
        case str(), str():
            try:
                return Decimal(expected) == Decimal(actual)
            except InvalidOperation:
                pass
    return expected == actual
