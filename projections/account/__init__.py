"""A contract's account: claims, Abschläge and reminders.

Owns which money settles what, and what is to be paid when. Does not own what a period costs.
"""
