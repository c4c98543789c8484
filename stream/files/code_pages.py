"""Which legacy code page a text is in. This is a guess, and the user is told."""

import re

import charset_normalizer

_OTHERS = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gb18030", "cp932", "cp949", "cp950")
# Western text has accents here and there, on letters that its languages use.
_ACCENTS = "À-ÏÑ-ÖØ-Üß-ïñ-öø-ü°µ²·×€–—‘’“”«»…\xa0"  # noqa: RUF001
_WESTERN = re.compile(rf"(?:[\0-\x7f]++|[{_ACCENTS}]{{1,2}}(?![^\0-\x7f]))*+")


def guess_code_page(data: bytes) -> str:
    # The digits of a table would mislead the detector, so it gets only the non-ASCII cells.
    cells = re.findall(rb"[^\r\n,;\t\"]+", data)
    words = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:20_000]
    if _WESTERN.fullmatch(words.decode("cp1252", "replace")):
        return "cp1252"
    best = charset_normalizer.from_bytes(words, cp_isolation=[*_OTHERS, "cp1252"]).best()
    return "cp1252" if best is None else best.encoding
