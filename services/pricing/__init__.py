"""The pricing service: turns tariffs and index values into `price-changed` events. It knows no contract."""
