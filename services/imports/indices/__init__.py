"""Index values from plain tables and from GENESIS, the database of Destatis: its exports and its API."""
