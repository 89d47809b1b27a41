"""The clerks' console and the HTTP API.

Owns access, pages, paging and wording. Does not own any rule or amount: it reads projections and
publishes events.
"""
