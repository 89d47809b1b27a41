"""PostgreSQL: the append-only log, the read models folded from it, the work queue and the outbox.

Owns how events are kept and found. Does not own what follows from them.
"""
