"""Python's garbage collector, for processes that work in batches."""

import gc


def collect_garbage_rarely() -> None:
    """At the default of 700 objects it walks a batch of events over and over, for a quarter of the time."""
    gc.set_threshold(50_000)
