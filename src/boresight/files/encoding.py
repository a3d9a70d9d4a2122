"""From a text file's bytes to text."""

import codecs
import re

from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1250, 1251, 1252, 1253, 1254, 1257, 932, 949, 850)]
# Text that is Western European: accented letters come singly or in pairs, among few signs.
_NOT_WESTERN = re.compile(r"[^\0-\x7fÀ-öø-ÿŠšŽžŒœ°ºª²µ±€‘’“”–—…·«»§©®\xa0]|[À-ÿ]{4}")


def decode(name: str, data: bytes, asked: str | None) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that was a guess."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    even, odd = (data[start:400:2].count(0) for start in (0, 1))
    if max(even, odd) > 0.3 * len(data[:400]) and min(even, odd) < 0.05 * len(data[:400]):
        marked = marked or ("utf-16-be" if even > odd else "utf-16-le")
    encoding = marked or asked or "utf-8"
    if asked and not marked and not data.isascii() and _is_utf8(data):
        encoding = "utf-8"  # --encoding is for the files that need it
    try:
        return data.decode(encoding), encoding, False
    except LookupError:
        raise InputError(f"--encoding: unknown encoding {asked!r}; try cp1252") from None
    except UnicodeDecodeError as error:
        valid_before = not data[: error.start].isascii()
        if marked or asked or valid_before or b"\0" in data or not (guess := _guess(data)):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: not {encoding} text; if it is a table, save it as UTF-8 or "
                "name its encoding with --encoding"
            ) from None
    return data.decode(guess, "replace"), guess, True


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess(data: bytes) -> str | None:
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[: 2**18]
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(
        dict.fromkeys(re.findall(rb"[A-z\x80-\xff]*[\x80-\xff][A-z\x80-\xff]*", sample))
    )
    best = from_bytes(words, cp_isolation=[*_CODE_PAGES, "gbk"], threshold=0.5).best()
    return best.encoding if best else None
