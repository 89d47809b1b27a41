"""What a document states besides its amounts: comparisons, CO2 figures, derivations, and what is missing.

Nothing here changes what is owed, and nothing here is German wording or layout.
"""
