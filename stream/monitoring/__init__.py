"""What operators see: metrics, health, the API and the live page."""
