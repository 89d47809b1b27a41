"""Looking back on the log: whether it adds up, what else it could have said, and what may be erased.

Owns no billing rule. It runs those of `prices` and `billing` again, and compares.
"""
