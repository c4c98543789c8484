from tests.bridge.rig import any_rig, mosquitto, rig  # noqa: F401 (fixtures)
