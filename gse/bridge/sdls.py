"""Authenticated commands: CCSDS telecommand frames (232.0-B) under Space Data Link Security (355.0-B).

The cipher is AES-256-GCM with a tag of 128 bits. The initialisation vector is also the anti-replay counter.
"""

import binascii
import struct
from collections.abc import Iterator

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from gse.bridge.keys import Key
from gse.bridge.telecommands import checked_packets
from gse.link.server import Splitter

SPACECRAFT_ID, VIRTUAL_CHANNEL, SECURITY_INDEX = 1, 0, 1
MOST_FRAME_BYTES = 1024
IV_BYTES = 12
# Flags and spacecraft; virtual channel and length; sequence number; security parameter index; vector.
_HEADER = struct.Struct(f">HHBH{IV_BYTES}s")
_BYPASS = 0x2000  # A frame of type BD: there is no retransmission.
_TAG_BYTES, _CHECK_BYTES = 16, 2
_LEAST_FRAME_BYTES = _HEADER.size + _TAG_BYTES + _CHECK_BYTES
# The header under the standard's mask, which keeps the virtual channel and the security parameter index.
_AUTHENTICATED = _HEADER.pack(0, VIRTUAL_CHANNEL << 10, 0, SECURITY_INDEX, bytes(IV_BYTES))


def _size_of(header: bytes | bytearray) -> int:
    """The mask leaves most of the header out of the tag, so only one value of each field is accepted."""
    spacecraft, channel, sequence, index, _ = _HEADER.unpack_from(header)
    expected = _BYPASS | SPACECRAFT_ID, VIRTUAL_CHANNEL, 0, SECURITY_INDEX
    size = channel % MOST_FRAME_BYTES + 1
    if (spacecraft, channel // MOST_FRAME_BYTES, sequence, index) != expected or size < _LEAST_FRAME_BYTES:
        raise ValueError("it is not a secured frame for this bridge")
    return int(size)


class Receiver:
    """The receiving end of one security association. A frame that it refuses changes nothing."""

    def __init__(self, key: Key) -> None:
        self._key, self._cipher = key, AESGCM(key.secret)

    def open_frame(self, frame: bytes) -> list[bytes]:
        """Its packets, without their CRCs. Raises ValueError with the reason for a refusal."""
        if len(frame) < _LEAST_FRAME_BYTES or len(frame) != _size_of(frame):
            raise ValueError("it is not a whole secured frame")
        if binascii.crc_hqx(frame, 0xFFFF):
            raise ValueError("its frame error control field is wrong")
        vector = _HEADER.unpack_from(frame)[-1]
        try:
            data = self._cipher.decrypt(vector, frame[_HEADER.size : -_CHECK_BYTES], _AUTHENTICATED)
        except InvalidTag:
            raise ValueError("it has been altered, or was made with another key") from None
        packets = checked_packets(data)
        self._key.spend(int.from_bytes(vector))
        return packets

    def stream_splitter(self) -> Splitter:
        """For frames that are laid end to end."""
        unread = bytearray()

        def split(data: bytes) -> Iterator[bytes]:
            unread.extend(data)
            while len(unread) >= _HEADER.size and len(unread) >= (size := _size_of(unread)):
                yield from self.open_frame(bytes(unread[:size]))
                del unread[:size]

        return split
