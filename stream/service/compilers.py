"""Has code compiled by other processes, so that this one only ever loads it from the cache.

Numba compiles under one lock for the whole process, and so does LLVM. A thread that compiles for
ten seconds therefore stops each thread that needs any other function for the first time, and each
whose garbage collection frees an object of LLVM's: the event loop too.

Here a thread that needs a function which is not in the cache waits for that function alone, and
holds neither lock. If its compiler fails, or nothing can be cached, it compiles as usual.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from numba.core.dispatcher import Dispatcher

from stream.algorithms.code_cache import CodeCache
from stream.algorithms.warm_up import PARTS, BackgroundWarmUp

_MOST_AT_ONCE = 3
"""Each takes some hundred megabytes. One more may run for a part that an event waits for."""
_POLL_SECONDS = 0.1


class Compilers:
    def __init__(self) -> None:
        self.awaited: list[str] = []
        """The parts that an event has had to wait for."""
        self.processes: dict[str, subprocess.Popen[bytes] | None] = {}
        """By part. None where one could not be started."""
        self._lock = threading.Lock()
        self._at_once = max(1, min(_MOST_AT_ONCE, _cores() - 1))

    def install(self) -> None:
        """Numba calls this method, before it takes its lock, for types that it has not yet seen."""
        dispatcher_class: Any = Dispatcher
        load_or_compile = dispatcher_class._compile_for_args

        def once_cached(dispatcher: Any, *arguments: Any, **keywords: Any) -> Any:
            if isinstance(dispatcher._cache, CodeCache):
                signature = tuple(map(dispatcher.typeof_pyval, arguments))
                paths = dispatcher._cache._paths(signature, dispatcher.targetctx.codegen())
                self._wait_for(paths, dispatcher.py_func.__module__)
            return load_or_compile(dispatcher, *arguments, **keywords)

        dispatcher_class._compile_for_args = once_cached

    def _wait_for(self, paths: list[Path], module: str) -> None:
        """Until one of the files exists, or will not come."""
        thread, to_come = threading.current_thread(), []
        if isinstance(thread, BackgroundWarmUp):
            to_come = [*PARTS][len(thread.ready) :]
        part = to_come[0] if to_come else _part_of(module)
        if part is None or any(map(os.path.exists, paths)) or not any(map(_can_write, paths)):
            return
        is_for_an_event = thread.name.startswith("partition")
        while not any(map(os.path.exists, paths)):
            with self._lock:
                if is_for_an_event and part not in self.awaited:
                    self.awaited.append(part)
                self._start(to_come or [part], self._at_once + is_for_an_event)
                if part in self.processes and not _is_running(self.processes[part]):
                    return
            time.sleep(_POLL_SECONDS)

    def _start(self, parts: list[str], at_once: int) -> None:
        room = at_once - sum(map(_is_running, self.processes.values()))
        for part in [each for each in parts if each not in self.processes][: max(room, 0)]:
            try:
                self.processes[part] = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, part],
                    env=os.environ
                    | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,  # An error comes again when we compile it here.
                )
            except OSError:
                self.processes[part] = None


def _part_of(module: str) -> str | None:
    """The most specific one."""
    holding = [
        name
        for name, part in PARTS.items()
        if f"{module}.".startswith(f"stream.algorithms.{part.module}.")
    ]
    return max(holding, key=lambda name: len(PARTS[name].module), default=None)


def _is_running(process: subprocess.Popen[bytes] | None) -> bool:
    return process is not None and process.poll() is None


def _can_write(path: Path) -> bool:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError:
        return False
    return True


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _end_with_parent() -> None:
    """However the parent ends, its end of the pipe is closed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    PARTS[sys.argv[1]].warm_up()
