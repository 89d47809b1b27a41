import pytest

from events.faults import Invalid
from tests.support.given import CUSTOMER, contract, event

STARTED = {"contract_id": "c", "tariff_id": "flat", "start": "2024-01-01", "customer": CUSTOMER}


@pytest.mark.parametrize(
    ("name", "required", "optional"),
    [
        ("contract-started", STARTED, ["attributes", "expected_kwh"]),
        ("contract-changed", {"contract_id": "c", "from": "2024-01-01"}, ["attributes", "tariff_id"]),
        ("fee-charged", {"contract_id": "c", "date": "2024-01-01", "price_id": "F"}, ["quantity", "amount"]),
        ("index-published", {"series": "s", "values": {"2024": "1"}}, ["correction", "unit"]),
        (
            "billing-requested",
            {"through": "2024-12-31", "issue_date": "2025-01-10"},
            ["contract_id", "estimate", "customer_asked"],
        ),
    ],
)
def test_null_in_an_optional_field_is_the_same_as_leaving_it_out(name, required, optional):
    assert event(name, **required, **dict.fromkeys(optional)).data == event(name, **required).data


def test_a_customer_whose_country_is_null_lives_in_germany():
    assert contract("2024-01-01", customer=CUSTOMER | {"country": None}).data.customer.country == "DE"


def test_null_for_one_attribute_is_refused():
    with pytest.raises(Invalid, match=r"attributes\.kw"):
        contract("2024-01-01", attributes={"kw": None})
