"""Which encoding a text file was saved in."""

import codecs
from collections.abc import Sequence

from grsaa.files.cells import name_key

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp850", "mac_roman", "cp932", "gbk")


def detect_encoding(start: bytes, names: Sequence[str] = ()) -> str:
    """The encoding of a text that starts with these bytes.

    It goes by a byte-order mark, then UTF-16 or UTF-8, then the code page that spells `names`.
    """
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4 > start[1 - offset :: 2].count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        for page in (*_CODE_PAGES, "utf-8"):
            text = name_key(start.decode(page, errors="replace"))
            if all(name_key(name) in text for name in names):
                return page
        return _CODE_PAGES[0]
    return "utf-8"
