"""From an SGF file's bytes to its text.

Decoding comes before parsing, because in Shift-JIS and GBK the second byte of a character can look
like the bracket or backslash that ends or escapes a value.
"""

import codecs
import re

import charset_normalizer

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARATION = re.compile(rb"CA\s*\[\s*([\w-]{1,40})\s*\]")
# Files that declare one of these often hold characters of its later extension.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}
_LIKELY = ["gb18030", "cp932", "cp949", "big5", "euc_jp", "cp1252", "cp1251"]


def decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if b"(\0" in data[:200] or b"\0(" in data[:200]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    # Text in a legacy encoding is almost never valid UTF-8, so that goes before the declaration.
    for encoding in ("utf-8", _declared(data)):
        try:
            return data.decode(encoding)
        except (ValueError, LookupError):
            continue
    guess = charset_normalizer.from_bytes(data, cp_isolation=_LIKELY).best()
    return str(guess) if guess else data.decode("latin-1")


def _declared(data: bytes) -> str:
    match = _DECLARATION.search(data)
    try:
        encoding = codecs.lookup(match[1].decode()).name if match else "utf-8"
    except LookupError:
        return "utf-8"
    # A declaration that could be read as ASCII is not in a wide encoding, whatever it says.
    return "utf-8" if encoding.startswith("utf") else _SUPERSETS.get(encoding, encoding)
