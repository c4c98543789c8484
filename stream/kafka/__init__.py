"""Talking to Kafka: connections, logins, topics, transactions, reading and writing records."""
