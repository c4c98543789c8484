"""The failures that an operator, not a programmer, has to mend."""


class ServiceError(Exception):
    """The message is one line for the user: what happened and what to do."""


class KafkaNotReady(ServiceError):
    """Kafka answers, but cannot yet do what was asked. Waiting may help."""


class SettingError(ValueError):
    """A setting cannot be used. The message names its flag."""


def first_cause(error: BaseException) -> BaseException:
    """The first real error in the groups that tasks' failures are wrapped in."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error
