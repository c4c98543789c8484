from tests.files.reading import read, refusal  # noqa: F401 (fixtures)
