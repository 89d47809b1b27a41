"""How the services are doing: their health, the figures behind `heatbill status`, and Prometheus metrics.

Owns looking and reporting. Changes nothing.
"""
