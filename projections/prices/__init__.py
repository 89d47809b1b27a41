"""From tariffs and index values to prices.

Owns expressions, index windows, clauses and each price's derivation. Knows no contract.
"""
