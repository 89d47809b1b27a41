"""From a contract's history and the published prices to invoices.

Owns registers, proration, lines, the invoice and its correction. Does not own what has been paid:
that is `projections.account`.
"""
