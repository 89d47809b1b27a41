"""Reading documents back with other people's tools."""

import re
from decimal import Decimal
from functools import cache
from importlib.resources import files
from io import BytesIO

import pypdfium2
from bo4e import Rechnung
from facturx import get_facturx_xml_from_pdf
from lxml import etree
from saxonche import PySaxonProcessor

from events.invoices import InvoiceCancelled
from events.rounding import cents
from services.documents.cii import EN_16931, NAMESPACES, XRECHNUNG

RULES = files("facturx") / "xsd_and_schematron" / "facturx-en16931"


def pages(rendered):
    """Each page's text, with single plain spaces."""
    content = getattr(rendered, "content", rendered)
    return [
        re.sub(r"\s+", " ", page.get_textpage().get_text_bounded()) for page in pypdfium2.PdfDocument(content)
    ]


def text(rendered):
    return " ".join(pages(rendered))


def xml_of(rendered):
    if rendered.media_type == "application/xml":
        return etree.fromstring(rendered.content)
    name, xml = get_facturx_xml_from_pdf(BytesIO(rendered.content), check_xsd=False)
    assert name == "factur-x.xml"
    return etree.fromstring(xml)


def find(xml, path):
    return [str(found) for found in xml.xpath(f"{path}/text()", namespaces=NAMESPACES)]


@cache
def _validators():
    saxon = PySaxonProcessor(license=False)
    rules = saxon.new_xslt30_processor().compile_stylesheet(
        stylesheet_file=str(RULES / "FACTUR-X_EN16931.xslt")
    )
    return etree.XMLSchema(file=str(RULES / "Factur-X_EN16931.xsd")), saxon, rules


def violations(xml):
    """Of the XSD and of the Schematron, warnings included."""
    schema, saxon, rules = _validators()
    if not schema.validate(xml):
        return [error.message for error in schema.error_log]
    # This Schematron knows the profile by its plain name only. XRechnung is a restriction of it.
    source = etree.tostring(xml, encoding="unicode").replace(XRECHNUNG, EN_16931)
    report = etree.fromstring(rules.transform_to_string(xdm_node=saxon.parse_xml(xml_text=source)).encode())
    assert report.xpath("//*[local-name() = 'fired-rule']")
    found = report.xpath("//*[local-name() = 'failed-assert' or local-name() = 'successful-report']")
    return ["".join(each.itertext()).strip() for each in found]


def assert_valid_einvoice(rendered, document):
    xml = xml_of(rendered)
    assert violations(xml) == []
    sign = -1 if isinstance(document, InvoiceCancelled) else 1
    expected = {
        "TaxBasisTotalAmount": document.net,
        "TaxTotalAmount": document.tax,
        "GrandTotalAmount": document.gross,
        "TotalPrepaidAmount": document.instalments.gross + document.relief_total,
        "DuePayableAmount": document.balance,
    }
    assert {name: sign * Decimal(*find(xml, f"//ram:{name}")) for name in expected} == expected
    lines = xml.xpath("//ram:IncludedSupplyChainTradeLineItem", namespaces=NAMESPACES)
    for element, line in zip(lines, document.lines, strict=True):
        quantity, price, base, net = (
            Decimal(*find(element, f".//ram:{name}"))
            for name in ("BilledQuantity", "ChargeAmount", "BasisQuantity", "LineTotalAmount")
        )
        assert cents(quantity * price / base) == net == sign * line.net


def assert_valid_rechnung(rendered, document):
    rechnung = Rechnung.model_validate_json(rendered.content)
    totals = (rechnung.gesamtnetto, rechnung.gesamtsteuer, rechnung.gesamtbrutto, rechnung.zu_zahlen)
    assert [total.wert for total in totals] == [document.net, document.tax, document.gross, document.balance]
    assert document.gross - sum(paid.betrag.wert for paid in rechnung.vorauszahlungen) == document.balance
    assert rechnung.ist_storno == isinstance(document, InvoiceCancelled)
    assert not rechnung.model_extra
    for position, line in zip(rechnung.rechnungspositionen, document.lines, strict=True):
        price = position.einzelpreis.wert / (100 if position.einzelpreis.einheit == "CT" else 1)
        time = position.zeitbezogene_menge.wert if position.zeitbezogene_menge else 1
        assert cents(position.positions_menge.wert, price, time) == position.gesamtpreis.wert == line.net
