"""From bytes to text, whatever Windows, a spreadsheet or an editor made of it."""

import codecs
import re
import unicodedata
from typing import NamedTuple

from millwise.files.notices import notice, quoted
from millwise.plant.errors import Fault, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
]
_FOREIGN_WORD = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f]+(?:[A-Za-z]|[^\x00-\x7f])*")
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÏÑ-Üß-ïñ-üŒœ€£°µ²³ºª±½¼¾§«»‘’‚“”„–—…•·©®™\xa0]"  # what Western text does not hold
    r"|[À-ü]{4}|[£±½¼¾][A-Za-zÀ-ü]|[²³][A-Za-zÀ-ü]|[ÂÃ][^\x00-\x7fÀ-ü]"  # nor in such a row
)
_FENCED = re.compile(r"\s*```\w*(\r?\n.*\n)```\s*", re.DOTALL)
_SETTING = "save it as UTF-8, or name its code page as files.encoding in the plant file"


class Decoded(NamedTuple):
    text: str
    doubt: Fault | None = None
    """Set if the code page is a mere guess, so that no letter beyond ASCII can be trusted."""


def decode(data: bytes, file: str, code_page: str | None = None) -> Decoded:
    """A byte-order mark wins, then valid UTF-8, then `code_page`."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), _unmarked_utf16(data))
    for encoding in [marked] if marked else ["utf-8", code_page] if code_page else ["utf-8"]:
        try:
            return Decoded(_tidy(data.decode(encoding), file))
        except UnicodeDecodeError as error:
            row, tried = data.count(b"\n", 0, error.start) + 1, encoding
    if marked or code_page:
        raise InputError(Fault(f"holds bytes that are not {tried}; {_SETTING}", file=file, row=row))
    return _guess(data, file, row)


def decode_surely(data: bytes, file: str, code_page: str | None = None) -> str:
    text, doubt = decode(data, file, code_page)
    if doubt:
        raise InputError(doubt)
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > min(len(data), 200) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(data: bytes, file: str, row: int) -> Decoded:
    western = _tidy(data.decode("cp1252", "replace"), file)
    if not _NOT_WESTERN.search(western):
        message = f"not UTF-8, so read as cp1252, giving {_example(western)}; if that is wrong, {_SETTING}"
        notice(Fault(message, file=file, row=row))
        return Decoded(western)
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb"[\x00-\x3f]+", data[: 2**20]) if not word.isascii())
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    encoding = best.encoding if best else "cp1252"
    text = _tidy(data.decode(encoding, "replace"), file)
    message = f"not UTF-8, and its code page is unclear ({encoding} gives {_example(text)}); {_SETTING}"
    return Decoded(text, Fault(message, file=file, row=row))


def _example(text: str) -> str:
    found = _FOREIGN_WORD.search(text)
    return quoted(found[0] if found else "")


def _tidy(text: str, file: str) -> str:
    """Line ends become one kind, and accents one character. The rows keep their numbers."""
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 10:
        raise InputError(Fault("is not a text file", file=file))
    text = text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1]
    return unicodedata.normalize("NFC", re.sub(r"\r\r?\n?" if "\r\r\n" in text else r"\r\n?", "\n", text))
