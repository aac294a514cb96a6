"""Putting off a request to terminate until there is a checkpoint."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def noting(*signals: int) -> Iterator[list[int]]:
    """List these signals as they come, instead of obeying them. Only the main thread can.

    One that is being ignored, as SIGHUP is under nohup, stays ignored.
    """
    caught: list[int] = []
    earlier = {}
    if threading.current_thread() is threading.main_thread():
        for number in signals:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                earlier[number] = signal.signal(number, lambda which, _: caught.append(which))
    try:
        yield caught
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
