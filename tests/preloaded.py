"""What the fork server of ``processes.py`` loads, once for all of its commands."""

import gc

import stream.bridge.run
import stream.service.worker  # noqa: F401
from stream.algorithms.warm_up import warm_up
from stream.cli import create_app

create_app()
warm_up()
gc.freeze()
