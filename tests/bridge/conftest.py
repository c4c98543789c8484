from tests.bridge.rig import mosquitto, rig  # noqa: F401 (fixtures)
