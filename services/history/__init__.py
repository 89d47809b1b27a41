"""Tools on the whole log: replay, verify, simulate, export and restore, republish, forget.

They run beside the services and in bounded memory. None of them issues an invoice.
"""
