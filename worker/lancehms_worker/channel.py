"""The frames on a connection from the server. internal/engine/conn.go is the other end."""

import json
import socket
import struct
from typing import Any

import pyarrow as pa

COMMAND, DATA, COMMIT, RESULT, ERROR = b"C", b"D", b"K", b"R", b"X"

_HEADER = struct.Struct("<cI")
_FLUSH_BYTES = 256 << 10
_FRAME_BYTES = 1 << 30


class HungUpError(Exception):
    """The server closed the connection, which is how it cancels a command."""


class Channel:
    def __init__(self, sock: socket.socket) -> None:
        self._sock = sock
        self._in = sock.makefile("rb", buffering=64 << 10)
        self._pending = bytearray()

    def read_header(self) -> tuple[bytes, int]:
        raw = self._in.read(_HEADER.size)
        if len(raw) < _HEADER.size:
            raise HungUpError
        kind, size = _HEADER.unpack(raw)
        return kind, size

    def read_into(self, view: memoryview) -> None:
        if self._in.readinto(view) != len(view):
            raise HungUpError

    def read_command(self) -> dict[str, Any]:
        kind, size = self.read_header()
        raw = self._in.read(size)
        if kind != COMMAND or len(raw) < size:
            raise HungUpError
        command: dict[str, Any] = json.loads(raw)
        return command

    def write_data(self, data: bytes | pa.Buffer) -> None:
        """Small pieces are held back, so that a small answer takes one system call."""
        view = memoryview(data).cast("B")
        if len(self._pending) + len(view) < _FLUSH_BYTES:
            self._pending += view
            return
        self._send(self._take_pending())
        for start in range(0, len(view), _FRAME_BYTES):
            piece = view[start : start + _FRAME_BYTES]
            self._send(_HEADER.pack(DATA, len(piece)))
            self._send(piece)

    def finish(self, kind: bytes, value: object) -> None:
        data = self._take_pending()
        body = json.dumps(value).encode()
        self._send((data if kind == RESULT else b"") + _HEADER.pack(kind, len(body)) + body)

    def close(self) -> None:
        # A Lance thread may still be reading ahead; this wakes it.
        try:
            self._sock.shutdown(socket.SHUT_RDWR)
        except OSError:
            pass
        self._in.close()
        self._sock.close()

    def _take_pending(self) -> bytes:
        if not self._pending:
            return b""
        frame = _HEADER.pack(DATA, len(self._pending)) + self._pending
        self._pending.clear()
        return frame

    def _send(self, data: bytes | memoryview) -> None:
        try:
            if data:
                self._sock.sendall(data)
        except OSError as error:
            raise HungUpError from error


class Sink:
    """The data of an answer, as the file that pyarrow writes to."""

    closed = False

    def __init__(self, channel: Channel) -> None:
        self.write = channel.write_data


class Source:
    """The data of an upload, as the file that pyarrow reads from.

    It ends only at the server's commit frame. A connection that closes first raises HungUpError,
    so a cut upload never passes for a whole one.
    """

    closed = False

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._left = 0
        self.complete = False

    def read(self, size: int) -> pa.Buffer:
        buffer = pa.allocate_buffer(size)
        view = memoryview(buffer).cast("B")
        filled = 0
        while filled < size and self._more():
            step = min(size - filled, self._left)
            self._channel.read_into(view[filled : filled + step])
            self._left -= step
            filled += step
        return buffer.slice(0, filled)

    def await_commit(self) -> None:
        while self.read(64 << 10).size:
            pass

    def _more(self) -> bool:
        while self._left == 0 and not self.complete:
            kind, self._left = self._channel.read_header()
            self.complete = kind == COMMIT
        return not self.complete
