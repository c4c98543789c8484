"""``rangecast bridge``: between Kafka and devices that speak MQTT."""

from stream.bridge.settings import BridgeSettings
from stream.cli.flags.settings import with_settings
from stream.cli.worker import run_service


@with_settings
def bridge(settings: BridgeSettings) -> None:
    """Carry devices' reports from MQTT to Kafka, and range commands back to them.

    Example: rangecast bridge --broker 127.0.0.1:9092 --mqtt 127.0.0.1:1883
    """
    from stream.bridge.run import run

    run_service(lambda: run(settings), settings.logging().logs_json())
