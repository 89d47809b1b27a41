from pathlib import Path

import pytest

from tests.support.given import CUSTOMER, FLAT, bill, contract, installed, paid, read, tariff

ACCEPTANCE = Path(__file__).parents[1] / "acceptance"
MARKED_UP = CUSTOMER | {"name": "[bold]Muster[/] :smile: GmbH"}


async def test_a_clerk_bills_finds_the_block_and_corrects(runtime, heatbill):
    start = "2025-01-01"
    await runtime.publish([tariff(), contract(start, customer=MARKED_UP), installed(start), paid(start, 900)])

    assert "1 contract blocked" in heatbill("bill", "--through", "2025-12-31").stdout
    assert heatbill.json("blocked", "--json")[0]["causes"] == ["reading"]

    wrong = read("2025-12-31", 6000)
    await runtime.publish([read("2025-12-31", 5000), wrong])
    (row,) = heatbill.json("invoices", "--json")
    shown = heatbill("invoice", row["number"]).stdout
    assert all(text in shown for text in (MARKED_UP["name"], "6,000 kWh", "1,148.35", "248.35"))

    heatbill("retract", wrong.source, wrong.id, "--reason", "misread")
    assert "outdated" in heatbill("invoices").stdout
    (summary,) = heatbill.json("correct", "--reason", "Ablesefehler", "--json")
    assert (summary["invoices"], summary["cancellations"], summary["gross"]) == (1, 1, "-119.00")
    assert "The customer owes 129.35 EUR." in heatbill("account", "c").stdout


async def test_a_part_year_is_shown_in_days_and_a_request_that_finds_nothing_says_why(runtime, heatbill):
    start, end = "2024-10-01", "2025-09-30"
    await runtime.publish([tariff(), contract(start), installed(start), read(end, 5000), bill(end)])

    (row,) = heatbill.json("invoices", "--json")
    assert "(92/366 + 273/365) year" in heatbill("invoice", row["number"]).stdout
    assert "No day of that period is left to bill." in heatbill("bill", "--through", end).stdout
    assert "No invoice is outdated." in heatbill("correct", "--reason", "Ablesefehler").stdout


def test_prices_are_shown_net_and_gross_and_explained(heatbill):
    heatbill("publish", ACCEPTANCE / "tariffs/owl.toml", ACCEPTANCE / "cases/owl-2024-2025/step-1.jsonl")
    heatbill("publish", ACCEPTANCE / "cases/owl-2024-2025/step-2.jsonl")

    assert all(figure in heatbill("prices", "owl").stdout for figure in ("12.05", "12.89", "14.34"))
    explained = heatbill("prices", "owl", "--on", "2025-02-01", "--explain").stdout
    assert all(
        text in explained for text in ("W = 173.5: destatis:CC13-77", "unrounded: 12.4169", "fuel costs")
    )


async def test_events_prints_json_lines_and_nothing_else(runtime, heatbill):
    await runtime.publish([tariff(), contract("2025-01-01"), bill("2025-12-31")])

    assert [event["type"] for event in heatbill.json("events")] == [
        f"heatbill.{name}.v1"
        for name in (
            "tariff-defined",
            "contract-started",
            "price-changed",
            "billing-requested",
            "billing-blocked",
        )
    ]
    assert len(heatbill.json("events", "--type", "price-changed")) == 1


def test_a_tariff_is_checked_without_a_database(heatbill, tmp_path):
    file = tmp_path / "tariff.toml"
    heatbill.environment["HEATBILL_DATABASE_URL"] = "not a URL"
    file.write_text(FLAT)
    assert "is sound: 2 prices" in heatbill("tariff", "check", file).stdout

    file.write_text(FLAT.replace("base = 10", 'base = "ten"'))
    assert "line 14: prices.AP.base: unknown name ten" in heatbill("tariff", "check", file, exits=1).stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("invoice 2025-1", "There is no invoice 2025-1."),
        ("prices none", "There is no tariff none."),
        ("bill nobody --through 2025-12-31", "There is no contract nobody."),
        ("invoices nobody", "There is no contract nobody."),
        ("blocked nobody", "There is no contract nobody."),
        ("render plan nobody", "There is no contract nobody."),
        ("events --type invoice", "--type: invoice is unknown"),
    ],
)
def test_a_users_mistake_gets_a_sentence(heatbill, arguments, complaint):
    assert complaint in heatbill(*arguments.split(), exits=1).stderr
