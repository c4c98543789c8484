"""What an operator asks of live networks and does to them, through Kafka and with no worker."""
