"""Eclipse Mosquitto, an MQTT broker, on loopback as a child process."""

import getpass
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from stream.local.server import HOST, LocalServer

HOW_TO_INSTALL = "apt install mosquitto, or brew install mosquitto"

_START_SECONDS = 60
# Packages put it among the system's programs, which are not on every user's PATH.
_SYSTEM_FOLDERS = ("/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin")


class LocalMosquittoError(Exception):
    """The message is one line for the user."""


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto") or shutil.which(
        "mosquitto", path=os.pathsep.join(_SYSTEM_FOLDERS)
    )


class LocalMosquitto(LocalServer):
    """Stopping it saves the sessions and the retained messages, until the context is left.

    ``settings`` are more lines for ``mosquitto.conf``. A later line overrides an earlier one.
    """

    def __init__(self, port: int | None = None, settings: Sequence[str] = ()) -> None:
        super().__init__(port)
        self.data = Path(tempfile.mkdtemp(prefix="rangecast-mosquitto-"))
        self._settings = settings

    def __exit__(self, *exception: object) -> None:
        self.kill()
        shutil.rmtree(self.data, ignore_errors=True)

    def start(self) -> None:
        if (program := find_mosquitto()) is None:
            raise LocalMosquittoError(f"Mosquitto is not installed: {HOW_TO_INSTALL}")
        config, log = self.data / "mosquitto.conf", self.data / "mosquitto.log"
        config.write_text("".join(f"{line}\n" for line in self._configuration()))
        self._spawn([program, "-c", str(config)], log, self.data)
        deadline = time.monotonic() + _START_SECONDS
        while not self._answers():
            if self.pid is None or time.monotonic() > deadline:
                last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise LocalMosquittoError(f"the local Mosquitto did not start: {last_words}")
            time.sleep(0.02)

    def _configuration(self) -> list[str]:
        return [
            f"listener {self.port} {HOST}",
            "allow_anonymous true",
            "persistence true",
            # By default it silently drops what a client has not taken after 1,000 messages.
            "max_queued_messages 1000000",
            "set_tcp_nodelay true",
            "log_timestamp false",
            # Started as root, it would change to an account that cannot write our folder.
            f"user {getpass.getuser()}",
            *self._settings,
        ]

    def _answers(self) -> bool:
        try:
            socket.create_connection((HOST, self.port), timeout=1).close()
        except OSError:
            return False
        return True
