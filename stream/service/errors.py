"""The failure that an operator, not a programmer, has to mend."""


class ServiceError(Exception):
    """The message is one line for the user: what happened and what to do."""
