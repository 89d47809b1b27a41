"""What an address names, or a 404."""

from events.tariff import Tariff
from projections.catalog import Catalog
from projections.contract import Contract, contract_of
from services.store.reader import Document, Reader
from services.web.problems import not_found


async def known_contract(reader: Reader, contract_id: str) -> Contract:
    if contract := contract_of(await reader.history(contract_id)):
        return contract
    raise not_found("contract", contract_id)


async def known_document(reader: Reader, number: str) -> Document:
    if document := await reader.document(number):
        return document
    raise not_found("invoice", number)


def known_tariff(catalog: Catalog, tariff_id: str) -> Tariff:
    """Its newest version."""
    if versions := catalog.price_list(tariff_id).versions:
        return versions[-1].tariff
    raise not_found("tariff", tariff_id)
