"""A server on loopback, as a child process that does not outlive us."""

import ctypes
import signal
import socket
import subprocess
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Self

HOST = "127.0.0.1"
_STOP_SECONDS = 8
_PR_SET_PDEATHSIG = 1


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def dying_with_parent() -> Callable[[], object] | None:
    """On Linux, have the kernel end the child even if the parent is killed outright."""
    # The kernel watches the thread that forked, so only the main thread may ask for this.
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


class LocalServer(ABC):
    """As a context manager, it starts and stops."""

    def __init__(self, port: int | None) -> None:
        self.port = port or free_port()
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def address(self) -> str:
        return f"{HOST}:{self.port}"

    @property
    def pid(self) -> int | None:
        """None unless the server is running."""
        running = self._process is not None and self._process.poll() is None
        return self._process.pid if self._process and running else None

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    @abstractmethod
    def __exit__(self, *exception: object) -> None: ...

    @abstractmethod
    def start(self) -> None:
        """Start, or start again on the same data and ports, and wait until clients are served."""

    def stop(self) -> None:
        """Shut down cleanly, or by force if that takes long."""
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                pass
            finally:
                self.kill()

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _spawn(
        self, command: list[str], log: Path, folder: Path | None = None
    ) -> subprocess.Popen[bytes]:
        with log.open("ab") as output:
            # In a session of its own, Ctrl-C reaches the parent alone, which stops clients first.
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=folder,
                start_new_session=True,
                preexec_fn=dying_with_parent(),
            )
        return self._process
