import json
import shutil
from base64 import b64encode
from io import BytesIO

import pytest
from pypdf import PdfReader

from events.invoices import InvoiceCancelled, InvoiceIssued
from services.documents.orders import CannotRender
from services.documents.typesetter import BUILT_IN_TEMPLATE
from services.errors import UserError
from tests.documents.checks import find, pages, text, xml_of
from tests.documents.scenes import (
    CUSTOMER,
    TARIFF,
    corrected,
    degree_days,
    facts,
    forty_lines,
    household,
    network,
    render,
    supplier,
    two_years,
)
from tests.support import given
from tests.support.world import World


def test_page_one_tells_use_cost_payments_what_is_due_and_the_new_abschlag():
    first = pages(render(two_years()))[0]
    for expected in (
        "Erika Mustermann Heidestraße 17 51147 Köln",
        "17.100 kWh −5,0 % zum Vorjahr, bereinigt",
        "Ihre Abschläge, darin 326,61 € Umsatzsteuer −2.400,00 €",
        "fällig am 28.01.2025",
        "Neuer Abschlag 236,00 € monatlich ab 15.02.2025",
        "DE89 3704 0044 0532 0130 00",
        "USt-IdNr. DE123456789",
    ):
        assert expected in first


def test_the_other_pages_hold_what_heat_law_demands():
    rendered = render(two_years())
    assert rendered.missing == ()
    for expected in (
        "15 kW × 91/366 Jahr 30,00 €/kW/Jahr 7 % 111,89 €",
        "Zahlung 15.04.2024 168,07 € 19 % 31,93 € 200,00 €",
        "Energiesteuer 0,21 ct/kWh (35,91 €)",
        "Vorjahr, witterungsbereinigt 01.01.2023 – 31.12.2023 18.000 kWh",
        "Durchschnittskunde Einfamilienhaus 16.000 kWh",
        "Preis = Basispreis × (0,6 × G / G0 + 0,4 × W / W0)",
        "G – Gasbörse",
        "Anteil der Brennstoffkosten daran 75,00 %",
        "Erdgas 70 %",
        "Kraft-Wärme-Kopplung 55 %",
        "Primärenergiefaktor 0,54",
        "148 g/kWh",
        "Kohlendioxidkosten brutto",
        "§ 6 Abs. 2 und § 8 Abs. 2 CO2KostAufG",
        "keinem Schlichtungsverfahren",
        "Verbraucherzentrale",
    ):
        assert expected in text(rendered)


def test_a_long_name_forty_lines_and_a_refund_keep_page_one_to_one_page():
    world = forty_lines()
    invoice, (first, second, *rest) = world.invoices()[-1], pages(render(world))
    assert len(invoice.lines) == 40
    assert "Muster KG" in first and "wird erstattet" in first and "Freundliche Grüße" in first
    assert "Verwendungszweck" not in first
    assert second.startswith("Ihre Zählerstände")
    assert " ".join([second, *rest]).count(" ct/kWh 19 %") == 9


def test_a_replacement_states_the_difference_and_does_not_ask_for_the_whole_balance_again():
    world = corrected()
    old, new = world.all(InvoiceIssued)[-2:]
    first = pages(render(world))[0]
    assert f"Sie zahlen damit {new.balance - old.balance} € mehr".replace(".", ",") in first
    assert "Bitte überweisen" not in first and "Banking-App" not in first


def test_a_cancellation_names_its_invoice_and_reason_and_is_no_gutschrift():
    world = corrected()
    printed = text(render(world, world.all(InvoiceCancelled)[0]))
    assert "Rechnung 2025-000001 vom 10.01.2025" in printed and "Grund: Ablesefehler" in printed
    assert "Gutschrift" not in printed


@pytest.mark.parametrize(
    ("proration", "yearly"),
    [("days", "(324/365 + 1) Jahre"), ("months", "(18/28 + 22)/12 Jahre"), ("days-365", "690/365 Jahre")],
)
def test_a_part_of_a_year_or_month_is_printed_as_the_sum_that_it_is(proration, yearly):
    tariff = TARIFF.replace("[indices]", f'[billing]\nproration = "{proration}"\n[indices]')
    tariff = tariff.replace("[indices]", "vat_at_period_end = [2024-04-01]\n[indices]")
    world = World(*network(tariff=tariff), *household(start="2023-02-11"), given.bill("2024-12-31"))
    printed = text(render(world))
    assert f"15 kW × {yearly}" in printed and "(18/28 + 22) Monate" in printed


def test_an_estimate_is_explained():
    world = two_years()
    world.given(given.index("gas", {"2025": 1}), given.bill("2025-06-30", estimate=True))
    first, *rest = pages(render(world))
    assert "Ihr Verbrauch, geschätzt" in first
    assert "aus Ihrem zuletzt abgerechneten Verbrauch" in " ".join(rest)


@pytest.mark.parametrize(
    "name",
    [
        '#panic("x") *fett* _k_ $x^2$ @a \\ // [b] -- "q"',
        "<b>Müller</b> & Söhne ]]> &amp; <!-- {0}",
        "Şükrü Çağlayan Işık İnönü",
        "Łukasz Żółć Świętość",
        "Щербакова Юлія Їжак",
    ],
)
def test_a_name_prints_as_typed_wherever_it_stands(name):
    tariff = TARIFF.replace('"Plombe"', json.dumps(name)).replace('"Messpreis"', json.dumps(name))
    world = two_years(
        shared=[supplier(name=name), facts()], tariff=tariff, customer=CUSTOMER | {"name": name}
    )
    rendered = render(world, format="zugferd")
    first, second, *_ = pages(rendered)
    assert f"{name} Heidestraße 17" in first and f"Freundliche Grüße {name}" in first
    assert name.replace(" ", "") + "01.01.2024" in second.replace(" ", "")
    assert find(xml_of(rendered), "//ram:BuyerTradeParty/ram:Name") == [name]
    assert (
        json.loads(render(world, format="bo4e").content)["rechnungsempfaenger"]["organisationsname"] == name
    )


def test_the_longest_name_without_a_space_is_printed_whole():
    world = two_years(customer=CUSTOMER | {"name": "W" * 500})
    assert "W" * 500 in pages(render(world))[0].replace(" ", "")


def test_a_letter_that_no_font_has_is_named_and_not_printed_as_a_box():
    with pytest.raises(UserError, match=r"王.*Put a font"):
        render(two_years(customer=CUSTOMER | {"name": "王"}))


def test_all_fonts_are_embedded():
    pdf = PdfReader(BytesIO(render(two_years()).content))
    fonts = [
        font["/DescendantFonts"][0] for page in pdf.pages for font in page["/Resources"]["/Font"].values()
    ]
    assert fonts and all({"/FontFile2", "/FontFile3"} & font["/FontDescriptor"].keys() for font in fonts)


@pytest.mark.parametrize("format", ["pdf", "zugferd", "xrechnung", "bo4e"])
def test_later_events_change_no_byte(format):
    world = two_years()
    invoice, before = world.invoices()[-1], render(world, format=format)
    published = [
        event for event in world.log if event.data.event_name in ("supplier-defined", "index-published")
    ]
    world.given(
        supplier({"colour": "#000000"}, name="Andere GmbH"),
        facts(2024, primary_energy_factor=2),
        given.index("degree-days", {"2024-01": 1}),
        given.read("2024-06-30", 30000, "m-c"),
        given.day("2030-01-01"),
        *map(given.retract, published),
    )
    assert render(world, invoice, format) == before


def test_without_a_supplier_there_is_only_a_draft_until_the_invoice_is_replaced():
    world = World(*network(degree_days()), *household(), given.bill("2023-12-31"))
    [invoice] = world.invoices()
    for format in ("pdf", "zugferd", "xrechnung", "bo4e"):
        with pytest.raises(CannotRender, match=f"heatbill correct c --number {invoice.number}") as refusal:
            render(world, format=format)
        assert [each.split()[0] for each in refusal.value.missing] == [
            "supplier-defined:",
            "network-facts-published",
        ]
    draft = render(world, draft=True)
    assert "Entwurf, nicht zum Versand" in text(draft) and draft.filename.endswith(".entwurf.pdf")

    world.given(supplier(), facts(), given.correct("2024-02-01", contract_id="c", number=invoice.number))
    assert render(world).missing == ()
    assert "Stadtwerke Musterstadt" in text(render(world, world.all(InvoiceCancelled)[0]))


def test_each_missing_statement_is_named_and_the_bill_says_so():
    bare = facts(technology_mix={}, emissions_g_per_kwh=None, co2=None, average_customers=[])
    rendered = render(two_years(shared=[supplier({"dispute_resolution": None}), bare]))
    fields = (
        "dispute_resolution",
        "technology_mix",
        "emissions",
        "degree-days",
        "average_customers",
        "co2 for",
    )
    assert len(rendered.missing) == len(fields)
    assert all(field in gap for field, gap in zip(fields, rendered.missing, strict=True))
    assert "nicht witterungsbereinigt, weil keine gemessenen Gradtagzahlen" in text(rendered)
    assert "Für 2024 liegen die Angaben nicht vor" in text(rendered)


def test_a_damaged_logo_is_named_and_left_out():
    damaged = "data:image/png;base64," + b64encode(b"\x89PNG\r\n\x1a\n and no more").decode()
    rendered = render(two_years(shared=[supplier({"logo": damaged}), facts(), degree_days()]))
    assert rendered.missing == ("supplier-defined: letterhead.logo is damaged, or not fit for PDF/A",)


def test_the_template_can_be_replaced_and_its_faults_are_told(tmp_path):
    world, folder = two_years(), shutil.copytree(BUILT_IN_TEMPLATE, tmp_path / "own")
    (folder / "letter.typ").write_text("#let letter(data, logo) = [Eigenes Layout: #data.reference]")
    rendered = render(world, format="zugferd", template=folder)
    assert text(rendered) == "Eigenes Layout: Rechnung 2025-000001"
    assert find(xml_of(rendered), "//rsm:ExchangedDocument/ram:ID") == ["2025-000001"]
    (folder / "letter.typ").write_text("#let letter(data, logo) = data.nothing")
    with pytest.raises(UserError, match=r"(?s)nothing.*letter\.typ:1"):
        render(world, template=folder)
    with pytest.raises(UserError, match=r"has no letter\.typ"):
        render(world, template=tmp_path)
