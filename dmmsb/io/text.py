"""Bytes in any encoding and with any line ends, to UTF-8 with newlines."""

import codecs
import re

from ..errors import InputError
from .options import Reading, option
from .sources import File

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "mac_roman",
    "cp850",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
]
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßœš’‘“”–—€£°«»\xa0")


def _marked(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > min(len(data), 4000) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess_code_page(file: File, reading: Reading) -> str:
    from charset_normalizer import from_bytes

    lines = re.findall(rb"(?m)^[^\n\x80-\xff]*[\x80-\xff].*$", file.data[:20_000_000])
    sample = b"\n".join(list(dict.fromkeys(lines))[:500]) or file.data[-100_000:]
    if re.search(rb"[\xc2-\xc5][\x80-\xbf]", sample) and len(
        sample.decode(errors="ignore").encode()
    ) > 0.98 * len(sample):
        raise InputError(
            f"{file.name} mixes UTF-8 with another encoding; save it again as UTF-8, or give "
            f"{option('encoding')}"
        )
    # On a few short names the detector is at a loss, so the commonest code page goes first.
    western = sample.decode("cp1252", errors="replace")
    if set(re.sub("[\0-\x7f]", "", western).lower()) <= _WESTERN and not re.search(
        r"[^\0-\x7f]{4}", western
    ):
        guess = "cp1252"
    elif best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
        guess = best.encoding
    else:
        guess = "latin-1"
    example = re.search(r"\w*[^\0-\x7f]\w*", sample.decode(guess, errors="replace"))
    reading.caution(
        f"{file.name} is not UTF-8 and was read as {guess}, which gives "
        f"{example[0] if example else ''!r}; if that is wrong, give {option('encoding')}"
    )
    return guess


def to_utf8(file: File, reading: Reading) -> bytes:
    data, encoding = file.data, reading.encoding or _marked(file.data)
    if encoding is None and b"\0" in data[:65536].rstrip(b"\0"):
        raise InputError(f"{file.name} is not text, nor a format that dmmsb reads; save it as CSV")
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            encoding = _guess_code_page(file, reading)
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"cannot read {file.name} as {encoding} ({error}); give the right "
                f"{option('encoding')}"
            ) from None
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")
    if b"\0" in data:
        raise InputError(f"{file.name} holds NUL bytes, so it may be damaged; save it again")
    return data
