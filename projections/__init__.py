"""The business, as pure functions of events: no I/O, no clock, nothing async."""
