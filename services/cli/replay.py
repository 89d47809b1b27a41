"""`heatbill replay`."""

import time

from services.cli.options import Flag, Json, connected
from services.cli.output import counted, print_json, progress
from services.history import replay as history


async def replay(*, requeue: Flag = False, as_json: Json = False) -> None:
    """Rebuild the read models from the log, and switch to them at once.

    Services can go on running. Nothing is issued or sent. If it is interrupted, the old models stay.

    Parameters
    ----------
    requeue
        Also have billing look at every contract again, in case its queue was damaged.
    """
    async with connected() as runtime:
        started = time.monotonic()
        replayed = await history.replay(runtime.pool, requeue=requeue, stages=progress)
        seconds = time.monotonic() - started
    if as_json:
        print_json(replayed._asdict())
        return
    events, contracts, queued = replayed
    print(f"Replayed {counted(events, 'event')} and {counted(contracts, 'contract')} in {seconds:.1f} s.")
    if queued:
        print(f"Billing has {counted(queued, 'contract')} to look at when it next runs.")
