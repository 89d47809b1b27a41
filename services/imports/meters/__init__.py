"""Meter readings from tables, wmbusmeters and libmbus. Owns which register of a meter counts, and its day."""
