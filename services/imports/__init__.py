"""Turns the files that suppliers have into events. `importing` is the way in.

Owns file formats, spellings, and the ids that make a repeated import add nothing.
Does not own what follows from the events.
"""
