"""Prometheus metrics and health, made from committed batches."""
