import json
from base64 import b64decode
from io import BytesIO

import pytest
from pypdf import PdfReader

from events.invoices import InvoiceCancelled
from services.documents.cii import NAMESPACES, XRECHNUNG
from services.documents.orders import CannotRender
from tests.documents.checks import (
    assert_valid_einvoice,
    assert_valid_rechnung,
    find,
    violations,
    xml_of,
)
from tests.documents.scenes import (
    CUSTOMER,
    TARIFF,
    corrected,
    forty_lines,
    household,
    network,
    render,
    supplier,
    two_bills,
    two_years,
)
from tests.support import given
from tests.support.world import World


def prorated(proration):
    tariff = TARIFF.replace("[indices]", f'[billing]\nproration = "{proration}"\n[indices]')
    return World(*network(tariff=tariff), *household(start="2023-02-11"), two_bills()[1])


def odd_prices():
    tariff = f"""{TARIFF}
rebate = {{ label = "Bonus", unit = "EUR/kW/month", base = -0.125, quantity = "kw" }}
solar = {{ label = "Solarbonus", unit = "EUR/MWh", base = -4.5 }}
untaxed = {{ label = "Durchlaufender Posten", unit = "EUR/year", base = 12, vat = "none" }}
least = {{ label = "Mindestentgelt", unit = "EUR/year", base = 5000, minimum_of = ["energy"] }}
"""
    relief = given.event("relief-granted", contract_id="c", date="2024-02-01", amount=50, label="Hilfe")
    return two_years(relief, tariff=tariff)


def fees_alone():
    world = two_years()
    fee = given.event("fee-charged", contract_id="c", date="2025-02-01", price_id="seal")
    world.given(given.ended("2024-12-31"), fee, given.bill("2025-02-01"))
    assert world.invoices()[-1].kind == "fees"
    return world


SCENES = {
    "a discount and two VAT rates": two_years,
    "forty lines and a refund": forty_lines,
    "part years by days": lambda: prorated("days"),
    "part years by months": lambda: prorated("months"),
    "negative prices, a minimum, no VAT and relief": odd_prices,
    "fees alone": fees_alone,
    "a replacement": corrected,
    "a tax number and no bank": lambda: two_years(
        shared=[supplier(vat_id=None, tax_number="1/2/3", iban=None)]
    ),
}


@pytest.mark.parametrize("scene", SCENES)
def test_an_invoice_is_valid_and_has_the_totals_of_its_event(scene):
    world = SCENES[scene]()
    invoice = world.invoices()[-1]
    assert_valid_einvoice(render(world, format="zugferd"), invoice)
    assert_valid_einvoice(render(world, format="xrechnung"), invoice)
    assert_valid_rechnung(render(world, format="bo4e"), invoice)


def test_the_validation_notices_a_wrong_total():
    xml = xml_of(render(two_years(), format="xrechnung"))
    xml.find(".//ram:DuePayableAmount", NAMESPACES).text = "1.00"
    assert any("BR-CO-16" in violation for violation in violations(xml))


def test_a_cancellation_is_a_credit_note_and_its_replacement_a_corrected_invoice():
    world = corrected()
    [cancellation] = world.all(InvoiceCancelled)
    assert_valid_einvoice(render(world, cancellation, "zugferd"), cancellation)
    assert_valid_rechnung(render(world, cancellation, "bo4e"), cancellation)
    for document, code in ((cancellation, "381"), (world.invoices()[-1], "384")):
        xml = xml_of(render(world, document, "xrechnung"))
        assert find(xml, "//rsm:ExchangedDocument/ram:TypeCode") == [code]
        assert find(xml, "//ram:InvoiceReferencedDocument/ram:IssuerAssignedID") == [cancellation.cancels]


def test_the_vat_in_the_abschlaege_travels_inside_the_xml():
    xml = xml_of(render(two_years(), format="zugferd"))
    notes = " ".join(find(xml, "//ram:Content")).replace("\xa0", " ")
    assert "Abschläge zu 7 %: 560,76 € netto, 39,24 € Umsatzsteuer, 600,00 € brutto" in notes
    rows = b64decode(*find(xml, "//ram:AttachmentBinaryObject")).decode().splitlines()
    assert len(rows) == 13
    assert rows[3:5] == ["15.03.2024;186,92;7;13,08;200,00", "15.04.2024;168,07;19;31,93;200,00"]


def test_an_xrechnung_carries_the_readable_bill():
    world = two_years()
    xml = xml_of(render(world, format="xrechnung"))
    assert find(xml, "//ram:GuidelineSpecifiedDocumentContextParameter/ram:ID") == [XRECHNUNG]
    assert b64decode(*find(xml, "//ram:AttachmentBinaryObject")) == render(world).content


def test_zugferd_declares_itself_in_the_metadata_of_a_pdf_a_3():
    pdf = PdfReader(BytesIO(render(two_years(), format="zugferd").content))
    metadata = pdf.root_object["/Metadata"].get_data().decode()
    assert "<pdfaid:part>3<" in metadata and "<fx:ConformanceLevel>EN 16931<" in metadata
    assert pdf.root_object["/AF"][0]["/AFRelationship"] == "/Alternative"


@pytest.mark.parametrize(
    ("more", "address"),
    [
        ({"buyer_reference": "04011000-1234512345-06"}, ("0204", "04011000-1234512345-06")),
        ({"buyer_reference": "2024-17", "email": "a@b.example"}, ("EM", "a@b.example")),
        ({"vat_id": "DE123456789"}, ("9930", "DE123456789")),
    ],
)
def test_the_buyer_is_reached_by_leitweg_id_or_email_or_vat_id(more, address):
    xml = xml_of(render(two_years(customer=given.CUSTOMER | more), format="xrechnung"))
    found = xml.find(".//ram:BuyerTradeParty/ram:URIUniversalCommunication/ram:URIID", NAMESPACES)
    assert (found.get("schemeID"), found.text) == address


def test_xrechnung_names_the_contacts_that_it_needs_and_zugferd_does_without():
    world = two_years(shared=[supplier(phone=None)], customer=given.CUSTOMER)
    with pytest.raises(CannotRender, match=r"supplier\.phone\n  customer\.email"):
        render(world, format="xrechnung")
    assert_valid_einvoice(render(world, format="zugferd"), world.invoices()[-1])


def test_a_country_that_does_not_exist_is_named():
    with pytest.raises(CannotRender, match=r"customer\.country: XX"):
        render(two_years(customer=CUSTOMER | {"country": "XX"}), format="bo4e")


def test_bo4e_writes_exact_numbers_as_text():
    rechnung = json.loads(render(two_years(), format="bo4e").content)
    assert (rechnung["_typ"], rechnung["sparte"]) == ("RECHNUNG", "FERNWAERME")
    assert rechnung["aktuellerVerbrauch"]["menge"]["wert"] == "17100"
    assert {"name": "steuerwert", "wert": "13.08"} in rechnung["vorauszahlungen"][0]["zusatzAttribute"]
