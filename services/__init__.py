"""Processes and I/O. Holds no business rule."""
