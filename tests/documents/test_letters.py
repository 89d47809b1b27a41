from datetime import date
from decimal import Decimal

import pytest

from events.accounts import InstalmentPlanChanged, ReminderIssued
from services.documents import german
from services.documents.orders import CannotRender, NoSuchDocument, NoticeOrder, PriceSheetOrder
from tests.documents.checks import pages, text
from tests.documents.scenes import TARIFF, monthly_readings, network, press_of, render, two_years
from tests.support import given
from tests.support.world import World


def sheet(day=date(2024, 6, 1), tariff=TARIFF, tariff_id="nord", **attributes):
    world = World(*network(tariff=tariff))
    order = PriceSheetOrder(tariff_id, day, len(world.log), attributes, Decimal(10000), Decimal(0))
    return press_of(world).render(order)


def notice(world, month):
    return press_of(world).render(NoticeOrder("c", month, len(world.log), world.history().events))


def test_the_price_sheet_has_prices_net_and_gross_the_clause_and_a_household():
    printed = text(sheet())
    assert "11,60 ct/kWh 19 % 13,80 ct/kWh" in printed
    assert "2,50 € keine 2,50 €" in printed
    assert "Preis = Basispreis × (0,6 × G / G0 + 0,4 × W / W0)" in printed
    assert "Netzverluste 5.400 MWh" in printed
    # (15 × 30 + 1160 + 90) × 0.97 × 1.19
    assert "Jahreskosten brutto 1.962,31 €" in printed and "Anschlussleistung in kW: 15" in printed


def test_the_sample_household_can_be_described():
    assert "20 kW × 1 Jahr" in text(sheet(kw="20"))
    with pytest.raises(CannotRender, match="has no attribute size"):
        sheet(size="1")


def test_an_attribute_that_cannot_be_assumed_is_named():
    rendered = sheet(tariff=TARIFF.replace("kw", "flow").replace("kW/", "l/").replace(" in kW", ""))
    assert rendered.missing == (
        "the sample household: attribute flow has no value; give it one, as with --attribute",
    )
    assert "Beispielhaushalt" not in text(rendered)


def test_a_price_that_depends_on_the_contract_is_given_as_its_formula():
    printed = text(sheet(tariff=TARIFF.replace("base = 7.5", 'base = "5 if kw <= 20 else 9.5"')))
    assert "Messpreis (€/Monat) = 5 wenn Anschlussleistung in kW ≤ 20, sonst 9,5" in printed


def test_before_its_first_adjustment_a_clause_shows_its_indices_and_their_base_values():
    printed = text(sheet(tariff=TARIFF.replace("round = 2", "round = 2, first = 2025-01-01")))
    assert "G: Erdgas Brennstoffkosten 100 G0" in printed and "G – Gasbörse" in printed


def test_there_is_no_price_sheet_while_a_price_is_pending_or_for_an_unknown_tariff():
    with pytest.raises(CannotRender, match=r"price energy is not known for 2026-06-01.*gas"):
        sheet(date(2026, 6, 1))
    with pytest.raises(NoSuchDocument, match="Known tariffs: nord"):
        sheet(tariff_id="sued")


def test_the_plan_shows_its_vat_its_dates_and_its_calculation():
    world = two_years()
    printed = text(render(world, world.all(InstalmentPlanChanged)[-1]))
    assert "236,00 € (198,32 € netto und 37,68 € Umsatzsteuer zu 19 %)" in printed
    assert "Termine: 15.02.2025, 15.03.2025" in printed and "15.01.2026." in printed
    assert "17.100 kWh 11,20 ct/kWh" in printed and "Erwarteter Jahresbetrag 2.834,03 €" in printed


def test_a_plan_of_nothing_says_that_abschlaege_stop():
    world = two_years()
    world.given(given.event("instalment-plan-set", contract_id="c", from_="2025-06-01", amount=0))
    printed = text(render(world, world.all(InstalmentPlanChanged)[-1]))
    assert "Ab dem 01.06.2025 zahlen Sie keine Abschläge" in printed and "überweisen" not in printed


def test_a_reminder_lists_what_is_open_and_its_fee_has_no_vat():
    world = two_years()
    world.given(given.day("2025-02-10"), given.day("2025-03-01"), given.day("2025-03-20"))
    reminder = world.all(ReminderIssued)[-1]
    [printed] = pages(render(world, reminder))
    assert "Letzte Mahnung" in printed and "Rechnung 2025-000001 28.01.2025" in printed
    assert "ohne Umsatzsteuer 2,50 €" in printed
    assert f"{german.number(reminder.total)} € bis zum 30.03.2025" in printed


def test_the_monthly_notice_compares_with_the_month_before_last_year_and_the_average():
    world = two_years(*monthly_readings(2023, 1000, 20000), *monthly_readings(2024, 21000, 17100))
    [printed] = pages(notice(world, date(2024, 11, 1)))
    assert "Ihr Verbrauch 01.11.2024 – 30.11.2024 2.206 kWh" in printed
    assert "Vormonat 01.10.2024 – 31.10.2024 1.434 kWh" in printed
    assert "witterungsbereinigt 01.11.2023 – 30.11.2023 2.323 kWh" in printed
    assert "Einfamilienhaus 1.920 kWh" in printed


@pytest.mark.parametrize(
    ("month", "reason"),
    [
        (date(2024, 5, 1), "no readings within"),
        (date(2025, 5, 1), "no reading on or after"),
        (date(2020, 5, 1), "does not run"),
    ],
)
def test_a_month_that_was_not_measured_gets_no_notice(month, reason):
    with pytest.raises(CannotRender, match=reason):
        notice(two_years(), month)


def test_numbers_and_formulas_are_written_the_german_way():
    assert german.euros(Decimal("-1234567.5")) == "−1.234.567,50\xa0€"
    assert german.euros(Decimal("-0.00")) == "0,00\xa0€"
    assert german.price(Decimal("0.1205"), "EUR/m3") == "0,1205\xa0€/m³"
    assert german.formula("round(base * 1.5, 2) if x == 'a.b-c' else -1") == (
        "runden(Basispreis × 1,5; 2) wenn x = „a.b-c“ sonst −1"
    )
