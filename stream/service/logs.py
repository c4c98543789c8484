"""What a worker writes to standard error."""

import logging

from stream.service.settings import Settings

# They report each retry as an error. What matters reaches us as an exception. Faust's services log
# under the module that subclasses them.
_LIBRARIES = ("aiokafka", "faust", "mode", "stream.service.faust_app")


def set_up_logging(settings: Settings) -> None:
    level = settings.log_level.upper()
    logging.basicConfig(level=level, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("numba").setLevel(logging.WARNING)
    if level != "DEBUG":
        for library in _LIBRARIES:
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    # At debug it prints each request whole, and one of them holds the password.
    logging.getLogger("aiokafka.conn").setLevel(logging.CRITICAL + 1)
