"""The billing service: finds the contracts that an event concerns, has each decided, and stores the result.

Owns the queue's use and the invoice numbers. Does not own any amount, and learns prices only from
`price-changed`.
"""
