from base64 import b64encode

import pytest
from pydantic import ValidationError

from events.supplier import MAX_LOGO_BYTES, Letterhead, NetworkFactsPublished, Supplier
from tests.documents.scenes import SUPPLIER, facts, two_years


def png(content):
    return f"data:image/png;base64,{b64encode(content).decode()}"


@pytest.mark.parametrize(
    ("logo", "reason"),
    [
        ("logo.png", "write .data:image/png"),
        ("data:image/png;base64,no base64", "not base64"),
        (png(b"GIF89a"), "not image/png"),
        (png(b"\x89PNG\r\n\x1a\n" + bytes(MAX_LOGO_BYTES)), "at most 150,000 bytes"),
    ],
    ids=["a path", "not base64", "another type", "too large"],
)
def test_a_logo_that_is_none_is_refused(logo, reason):
    with pytest.raises(ValidationError, match=reason):
        Letterhead(logo=logo)


def test_an_iban_with_a_slip_is_refused():
    with pytest.raises(ValidationError, match="check digits"):
        Supplier(**SUPPLIER | {"iban": "DE89370400440532013001"})


def test_a_mix_must_add_up():
    with pytest.raises(ValidationError, match="add up to 90"):
        NetworkFactsPublished(**dict(facts().data) | {"energy_mix": {"Erdgas": 60, "Holz": 30}})


def test_an_invoice_holds_no_copy_of_the_logo():
    assert "base64" not in two_years().invoices()[-1].model_dump_json()
