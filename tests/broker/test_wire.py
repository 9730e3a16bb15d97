import socket

import pytest

from broker.bus import Message
from broker.wire import Wire

PINGRESP = b"\xd0\x00"


@pytest.fixture
def wires():
    one, other = socket.socketpair()
    with one, other:
        one.setblocking(False)
        other.setblocking(False)
        yield Wire(one, lambda: 7), Wire(other, lambda: 8)


def test_packets_are_read_whole_however_they_are_cut_and_qos_1_is_acknowledged(wires):
    sender, reader = wires
    messages = [Message("門/a", b"x" * 200, 1, True), Message("b", b"")]
    receipt, _ = map(sender.publish, messages)
    heard = []
    for byte in sender.unsent + PINGRESP:
        sender.socket.send(bytes([byte]))
        heard += reader.read()
    assert (heard, reader.recv(9)) == ([*messages, None], PINGRESP)
    assert not receipt.is_published()
    reader.flush()
    assert (list(sender.read()), receipt.is_published()) == ([], True)


@pytest.mark.parametrize(
    "packet",
    [b"\x30\xff\xff\xff\xff\x01", b"\x30\x00", b"\x30\x03\x00\x09a", b"\x30\x03\x00\x01\xff"],
)
def test_a_malformed_packet_is_an_error(wires, packet):
    wires[0].socket.send(packet)
    with pytest.raises(ValueError, match=r"length|topic|utf-8"):
        list(wires[1].read())
