"""Identify a lens for Nikon's F mount. The camera stores eight bytes about it, and no name."""

from ledraw.tiff.reader import Directory

_SERIAL_NUMBER, _LENS_TYPE, _LENS_DATA, _SHUTTER_COUNT = 0x1D, 0x83, 0x98, 0xA7
_ID_OFFSETS = {
    b"0100": 6,
    b"0101": 11,
    **dict.fromkeys((b"0201", b"0202", b"0203"), 11),
    b"0204": 12,
    **dict.fromkeys((b"0800", b"0801", b"0802"), 13),
}
"""Where seven of the bytes lie, by the version that the lens data starts with."""
_FIRST_ENCRYPTED = b"0201"
# The cipher starts from one entry in each of Nikon's two tables.
_BY_SERIAL_NUMBER = bytes.fromhex(
    "c1bf6d0d59c5139d83616b4fc77f3d3d5359e3c7e92f95a7951fdf7f2b29c70ddf07ef71893d133d3b13fb0d"
    "89c1651fb30d6b29e3fbefa36b477f9535a7474fc7f1599535112961f13db32b0d4389c19d9d8965f1e9dfbf"
    "3d7f5397e5e995171d3d8bfbc7e367a707f171a753b52989e52ba71729e94fc5656d6bef0d89492fb3435365"
    "1d49a3138959ef6bef651d0b5913e34f9db329432b071d95595947fbe5e961472f357f177fef7f959571d3a3"
    "0b71a3ad0b3bb5fba3bf4f831dade92f7165a3e507353d0db5e9e5473b9def35a3bfb3df53d3975349710735"
    "61712f432f11df1797fb953b7f6bd325bfadc7c5c5b58bef2fd3076b25499525496d71c7"
)
_BY_SHUTTER_COUNT = bytes.fromhex(
    "a7bcc9ad91df85e5d478d517467c294c4d03e925681186b3bdf76f6122a226342abe1e4614689d4418c240f4"
    "7e5f1bad0b94b667b40be1ea959c66dce75d6c05dad5df7aeff6db1f824cc06847a1bdee3950564adddfa5f8"
    "c6daca90ca01429d8b0c7343750594de24b38034e52cdc9b3fca3345d0db5ff552c321dae222726b3ed05ba8"
    "878c065d0fdd091993d0b9fc8b0f8460331c9b45f1f0a3943a1277334d4478283c9efd655716946bfb59d0c8"
    "2236dbd2639843a1048786f7a626bbd6594dbf6a2eaa2befe678b64ee02fdc7cbe5719327e2ad0b8ba29003c"
    "527da8493b2deb2549faa3aa39a7c5a7501136fbc6674af5a512657eb0dfaf4eb3617f2f"
)


def lens_id(note: Directory, model: str) -> str:
    """As 16 hex digits. Empty if the maker note holds none."""
    data = note.data(_LENS_DATA)
    version, lens_type = data[:4], note.data(_LENS_TYPE)[:1]
    start = _ID_OFFSETS.get(version)
    if start is None or len(data) < start + 7 or not lens_type:
        return ""
    if version >= _FIRST_ENCRYPTED:
        data = version + _decrypted(data[4 : start + 7], note, model)
    return (data[start : start + 7] + lens_type).hex().upper()


def _decrypted(data: bytes, note: Directory, model: str) -> bytes:
    count = note.integer(_SHUTTER_COUNT)
    step = _BY_SERIAL_NUMBER[_serial_key(note.text(_SERIAL_NUMBER), model)]
    mask = _BY_SHUTTER_COUNT[(count ^ count >> 8 ^ count >> 16 ^ count >> 24) & 0xFF]
    plain = bytearray()
    for place, byte in enumerate(data, start=0x60):
        mask = (mask + step * place) & 0xFF
        plain.append(byte ^ mask)
    return bytes(plain)


def _serial_key(serial: str, model: str) -> int:
    """A body whose serial number has letters in it uses a fixed key."""
    if serial.isascii() and serial.isdigit():
        return int(serial[-8:]) & 0xFF
    return 0x22 if model.endswith("D50") else 0x60
