"""The demo: example tariffs, made-up customers, and a store of their own.

Everything it tells is data in `examples/`. Nothing here knows a supplier or a customer.
"""
