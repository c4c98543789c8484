from tests.cli.running import file, run  # noqa: F401 (fixtures)
