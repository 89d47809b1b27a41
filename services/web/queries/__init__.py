"""SQL on the read models. Each query walks an index and stops when it has its page."""
