"""Carries reports and commands between Kafka and devices that speak MQTT."""
