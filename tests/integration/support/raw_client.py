"""A Modbus TCP client that sends and shows exact bytes."""

import socket
import struct

from .waiting import LOOPBACK, PATIENCE


def frame(pdu, unit=1, transaction=1):
    data = bytes.fromhex(pdu)
    return struct.pack(">HHHB", transaction, 0, len(data) + 1, unit) + data


class RawClient:
    def __init__(self, port):
        self.socket = socket.create_connection((LOOPBACK, port), PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, *frames):
        self.socket.sendall(b"".join(frames))

    def receive(self):
        """(transaction, unit, the PDU in hexadecimal), or None once the server has closed the connection."""
        try:
            head = self._take(7)
        except ConnectionResetError:
            return None
        if not head:
            return None
        transaction, protocol, length, unit = struct.unpack(">HHHB", head)
        assert protocol == 0
        return transaction, unit, self._take(length - 1).hex(" ").upper()

    def ask(self, pdu, unit=1):
        self.send(frame(pdu, unit, 0xBEEF))
        transaction, answering_unit, reply = self.receive()
        assert (transaction, answering_unit) == (0xBEEF, unit)
        return reply

    def _take(self, count):
        data = b""
        while len(data) < count and (piece := self.socket.recv(count - len(data))):
            data += piece
        return data
