"""The public contract: the envelope, every event, the tariff format and the value types.

Owns what an event may look like. Does not own what follows from it.
"""
