"""Runs the instance's processes, starts again any that ends, and stops them together."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping

GRACE_SECONDS = 8
MAX_QUICK_FAILURES = 5
_QUICK_SECONDS = 10
_PR_SET_PDEATHSIG = 1


class Supervisor:
    def __init__(self, commands: Mapping[str, list[str]], quiet: bool = False) -> None:
        self._commands, self._output = commands, subprocess.DEVNULL if quiet else None
        self._running: dict[str, tuple[subprocess.Popen[bytes], float]] = {}
        self._failures = dict.fromkeys(commands, 0)
        self._stop = threading.Event()

    def run(self, *, ready: Callable[[], bool], announce: Callable[[], None]) -> int:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            # Under nohup, SIGHUP is ignored and must stay so.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda *_: self._stop.set())
        announced = False
        try:
            for name in self._commands:
                self._start(name)
            while not self._stop.wait(0.5 if announced else 0.1):
                if not all(map(self._keep_alive, self._commands)):
                    return 1
                if not announced and ready():
                    announce()
                    announced = True
            return 0
        finally:
            self._stop_all()

    def _start(self, name: str) -> None:
        # A group of its own, so that its children can be ended with it.
        process = subprocess.Popen(
            self._commands[name],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            start_new_session=True,
            preexec_fn=_end_with_parent,
            env={**os.environ, "C_FORCE_ROOT": "1"},
        )
        self._running[name] = process, time.monotonic()

    def _keep_alive(self, name: str) -> bool:
        process, started = self._running[name]
        if process.poll() is None:
            return True
        _kill_group(process)
        quick = time.monotonic() - started < _QUICK_SECONDS
        self._failures[name] = self._failures[name] + 1 if quick else 0
        if self._failures[name] >= MAX_QUICK_FAILURES:
            _say(f"the {name} process keeps failing; stopping.")
            return False
        _say(f"the {name} process ended; starting it again.")
        self._start(name)
        return True

    def _stop_all(self) -> None:
        processes = [process for process, _ in self._running.values()]
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + GRACE_SECONDS
        for process in processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(0, deadline - time.monotonic()))
            _kill_group(process)
            process.wait()


def _say(text: str) -> None:
    # The log may be on the disk whose filling up ended the process.
    with contextlib.suppress(OSError):
        print(f"accordata: {text}", file=sys.stderr)


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)


def _end_with_parent() -> None:
    """Even SIGKILL of the supervisor then leaves no server holding the port."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
