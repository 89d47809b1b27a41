"""`heatbill export` and `heatbill restore`."""

from pathlib import Path

from services.cli.options import Flag, connected
from services.cli.output import counted, progress
from services.history import archive


async def export(file: Path, /) -> None:
    """Write the whole log to a new file, customers' names included. Services can go on running.

    Parameters
    ----------
    file
        Where to. A name that ends in .gz is compressed.
    """
    async with connected() as runtime:
        head = await archive.export(runtime, file, progress)
    print(f"Exported {counted(head.position, 'event')}.\nHead: {head}")


async def restore(file: Path, /, *, send_all: Flag = False) -> None:
    """Load an exported log into an empty installation, with the same positions, hashes and numbers.

    Parameters
    ----------
    file
        What heatbill export wrote.
    send_all
        Send everything that was ever issued to Kafka, for an ERP that starts empty.
    """
    async with connected() as runtime:
        head, unsent, held_back = await archive.restore(runtime, file, send_all=send_all, stages=progress)
        has_broker = runtime.settings.kafka is not None
    print(f"Restored {counted(head.position, 'event')}.\nHead: {head}")
    if unsent and has_broker:
        print(f"The services will send {counted(unsent, 'issued event')} to Kafka.")
    if held_back:
        print(
            f"The log had no broker, so its {counted(held_back, 'issued event')} will not be sent. "
            "heatbill republish sends those that the ERP lacks."
        )
