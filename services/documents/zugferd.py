"""Declaring a PDF/A-3 that holds the XML to be ZUGFeRD. Typst attaches files, but writes no such metadata."""

from io import BytesIO

from facturx import generate_xmp_object  # type: ignore[import-untyped]
from lxml import etree
from pypdf import PdfWriter
from pypdf.generic import DecodedStreamObject, IndirectObject, NameObject

from services.documents.blocks import Letter
from services.documents.typesetter import ZUGFERD_FILE

_PACKET = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>{}<?xpacket end="r"?>'


def declared_as_zugferd(pdf: bytes, letter: Letter) -> bytes:
    """factur-x's own `generate_from_binary` stamps the current time, so no two runs would give one file."""
    metadata = generate_xmp_object(
        {
            "pdfa3_flavor": "B",
            "title": letter.title,
            "author": letter.issuer.supplier.name if letter.issuer.supplier else "",
            "subject": letter.reference,
            "producer": "heatbill",
            "creator_tool": "Typst",
            "timestamp": f"{letter.date}T00:00:00Z",
            "urn": "urn:factur-x:pdfa:CrossIndustryDocument:invoice:1p0#",
            "documenttype": "INVOICE",
            "xml_filename": ZUGFERD_FILE,
            "version": "1.0",
            "xmp_level": "EN 16931",
        }
    )
    writer = PdfWriter(clone_from=BytesIO(pdf), keep_initial_header=True)
    stream = DecodedStreamObject()
    stream.update({NameObject("/Type"): NameObject("/Metadata"), NameObject("/Subtype"): NameObject("/XML")})
    stream.set_data(_PACKET.format(etree.tostring(metadata, encoding="unicode")).encode())
    reference = writer.root_object.raw_get("/Metadata")
    assert isinstance(reference, IndirectObject)
    writer._replace_object(reference, stream)
    writer.metadata = None  # The older form of the same facts, which would now contradict them.
    out = BytesIO()
    writer.write(out)
    return out.getvalue()
