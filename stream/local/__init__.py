"""A local Kafka and simulated traffic."""
