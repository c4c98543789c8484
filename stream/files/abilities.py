"""What the algorithm that a file is read for can take, so that nothing is ignored in silence."""


def takes(algorithm: object, what: str) -> bool:
    return algorithm == "mesh"


def algorithms_that_take(what: str) -> str:
    return "--algorithm mesh"
