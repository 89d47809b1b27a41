"""All customers are made up."""

import json
from io import BytesIO

import pytest
from openpyxl import load_workbook

from events.envelope import dump_data
from services.imports import templates
from tests.imports.reading import TARIFFS, clean, read, workbook

ROW = {
    "Vertragsnummer": "V-1",
    "Tarif": "house",
    "Beginn": "01.01.2025",
    "Name": "Erika Mustermann",
    "Straße": "Musterweg 1",
    "PLZ": "01234",
    "Ort": "Musterdorf",
    "Anschlussleistung (kW)": "12,5",
    "Zählernummer": "0815",
    "Anfangsstand": "1.200,5",
    "Einheit": "kWh",
    "Abschlag": "80,00 €",
}
PAYMENTS = "Vertrag;Datum;Betrag;Art\n"


def table(**changes):
    row = ROW | changes
    return f"{';'.join(row)}\n{';'.join(row.values())}\n"


def by_name(content, **options):
    return {data.event_name: json.loads(dump_data(data)) for data in clean("contracts", content, **options)}


def test_a_row_gives_the_contract_its_meter_its_abschlag_and_its_end():
    customer = {
        "name": "Erika Mustermann",
        "street": "Musterweg 1",
        "postcode": "01234",
        "city": "Musterdorf",
    }
    assert by_name(table(Ende="31.05.2025", station="ja", size="dn25", PLZ="1234")) == {
        "contract-started": {
            "contract_id": "V-1",
            "tariff_id": "house",
            "start": "2025-01-01",
            "customer": customer,
            "attributes": {"kw": "12.5", "station": True, "size": "DN25"},
        },
        "meter-installed": {
            "meter_id": "0815",
            "contract_id": "V-1",
            "measures": "heat",
            "date": "2025-01-01",
            "value": "1200.5",
            "unit": "kWh",
        },
        "instalment-plan-set": {"contract_id": "V-1", "from": "2025-01-01", "amount": "80.00"},
        "contract-ended": {"contract_id": "V-1", "last_day": "2025-05-31"},
    }


def test_a_second_row_adds_a_second_meter():
    water = table(Zählernummer="0816", Einheit="m³").partition("\n")[2]
    data = clean("contracts", table() + water)
    assert [getattr(each, "measures", None) for each in data] == [None, "heat", "hot_water", None]


def test_an_attribute_is_the_same_however_many_zeros_end_it():
    assert by_name(table(**{"Anschlussleistung (kW)": "12,500"}), decimal="comma") == by_name(table())


def test_a_total_under_several_columns_is_no_contract():
    assert by_name(table() + "Summe;;;;;;;12,5;;1200,5;;80\n") == by_name(table())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"Tarif": "other"}, 'no tariff "other" has been published; there are flat, house'),
        ({"Anschlussleistung (kW)": ""}, "is needed by tariff house"),
        ({"Anschlussleistung (kW)": "0"}, 'column "Anschlussleistung (kW)"'),
        ({"size": "DN99"}, 'column "size"'),
        ({"Ende": "31.12.2024"}, "is before the start"),
        ({"Anfangsstand": ""}, 'column "Anfangsstand": is empty'),
        ({"Abschlag": "80 CHF"}, "must be gross and in euros"),
    ],
)
def test_nothing_of_a_bad_row_is_kept(changes, cause):
    result = read("contracts", table(**changes))
    assert result.data == [] and cause in result.bad[0]


def test_a_template_that_is_filled_in_can_be_imported():
    columns = templates.contracts_template(TARIFFS["house"][0])
    headings = templates.as_csv(columns).decode("utf-8-sig").strip().split(";")
    assert [cell.value for cell in load_workbook(BytesIO(templates.as_xlsx(columns))).active[1]] == headings
    filled = workbook(Verträge=[headings, [ROW.get(heading) for heading in headings]])
    assert by_name(filled) == by_name(table())


def test_payments_are_told_from_returned_debits_and_refunds():
    rows = "1;01.02.2025;1.080,50;\n1;03.02.2025;-80;Rücklastschrift\n1;04.02.2025;20;Erstattung\n"
    assert [(data.event_name, str(data.amount)) for data in clean("payments", PAYMENTS + rows)] == [
        ("payment-received", "1080.50"),
        ("payment-reversed", "80.00"),
        ("refund-paid", "20.00"),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1;01.02.2025;-80;", "is money going out"),
        ("1;01.07.2025;80;", "is in the future"),
        ("1;01.02.2025;0,125;", "amount"),
        ("1;01.02.2025;80;Skonto", '"Skonto" is none of'),
    ],
)
def test_a_doubtful_payment_is_a_bad_row(row, cause):
    assert cause in read("payments", PAYMENTS + row).bad[0]


def test_equal_payments_are_two_in_one_file_and_one_in_two_files():
    row = "1;01.02.2025;80;\n"
    assert len(clean("payments", PAYMENTS + row * 2)) == 2
    assert len(clean("payments", PAYMENTS + row, PAYMENTS + row)) == 1
