"""Coded streams wait on disk until the file is written."""

import threading
from typing import BinaryIO

from facepack_formats.container import BlockSpool
from facepack_formats.streams import Streams, join_streams


class Spool(BlockSpool):
    """Takes streams from any thread, and knows how many bytes each piece is."""

    def __init__(self, scratch: BinaryIO) -> None:
        super().__init__(scratch)
        self._lock = threading.Lock()
        self._sizes: dict[int, int] = {}

    def put(self, streams: Streams) -> int:
        data = join_streams(streams)
        with self._lock:
            piece = self.add(data)
            self._sizes[piece] = len(data)
        return piece

    def get(self, piece: int) -> bytes:
        with self._lock:
            return super().get(piece)

    def size(self, piece: int) -> int:
        return self._sizes[piece]
