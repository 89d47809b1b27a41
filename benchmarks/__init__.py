"""`make bench`: heatbill beside its floors and a peer, on real Kafka and PostgreSQL. Needs Linux."""
