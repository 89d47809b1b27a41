"""Delivery: Kafka in and out, and the loops that keep the engine fed.

Owns when an event reaches the engine, and that none is lost on the way; not what the engine does with it.
"""
