"""Decodes the frame that is wanted, and then the ones after it, on a thread of its own."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Decoded = TypeVar("Decoded")


class ReadAhead(Generic[Decoded]):
    """Frame 0 counts as following the last, so a loop does not stall."""

    def __init__(self, decode: Callable[[int], Decoded], frame_count: int, depth: int) -> None:
        self._decode = decode
        self._frame_count = frame_count
        self._depth = min(depth, frame_count)
        self._changed = threading.Condition()
        self._wanted: int | None = None
        self._ready: dict[int, Decoded | Exception] = {}
        self._overdue: Decoded | Exception | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="facepack-decoder", daemon=True)
        self._thread.start()

    def get(self, index: int, wait: bool) -> Decoded | None:
        """Return frame `index`, or raise what decoding it raised.

        Without `wait`, a frame that is not ready gives the newest one that came too late, or else None. A
        slow decoder therefore skips frames, and the picture neither freezes nor falls ever further behind.
        """
        with self._changed:
            self._move_to(index)
            if wait:
                self._changed.wait_for(lambda: index in self._ready or self._closed)
            if self._closed:
                raise ValueError("The renderer has been released.")
            result, self._overdue = self._ready.get(index, self._overdue), None
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join()
        self._ready.clear()

    def _move_to(self, index: int) -> None:
        if index == self._wanted:
            return
        passed = [ready for ready in self._ready if self._wanted is not None and self._wanted < ready < index]
        if passed:
            self._overdue = self._ready[max(passed)]
        self._wanted = index
        self._ready = {ahead: self._ready[ahead] for ahead in self._upcoming() if ahead in self._ready}
        self._changed.notify_all()

    def _upcoming(self) -> list[int]:
        if self._wanted is None:
            return []
        return [(self._wanted + step) % self._frame_count for step in range(self._depth)]

    def _missing(self) -> list[int]:
        return [index for index in self._upcoming() if index not in self._ready]

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._missing())
                if self._closed:
                    return
                index = self._missing()[0]
                was_wanted = index == self._wanted
            result: Decoded | Exception
            try:
                result = self._decode(index)
            except Exception as error:  # raised again in the thread that asks for this frame
                result = error
            with self._changed:
                if index in self._upcoming():
                    self._ready[index] = result
                elif was_wanted:
                    self._overdue = result
                self._changed.notify_all()
