"""`heatbill forget`."""

from services import clock
from services.cli.options import Flag, Json, actor, connected
from services.cli.output import counted, print_json
from services.history import forgetting


async def forget(contract: str, /, *, unsettled: Flag = False, as_json: Json = False) -> None:
    """Erase a customer's name and address for good, once the duty to keep them has ended.

    Amounts, numbers and the log's proof stay.

    Parameters
    ----------
    contract
        The contract's id.
    unsettled
        Erase although something is still unbilled, unpaid or outdated.
    """
    async with connected() as runtime:
        forgotten = await forgetting.forget(
            runtime.pool, contract, clock.today(), actor(), unsettled=unsettled
        )
    if as_json:
        print_json(forgotten)
    elif forgotten is None:
        print("This customer has been forgotten already.")
    else:
        print(
            f"Erased the customer of {forgotten.contract_id} from {counted(len(forgotten.erased), 'event')}."
        )
        print("Earlier exports, backups, rendered documents and Kafka's topics keep their copies.")
