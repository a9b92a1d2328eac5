"""Bytes to text, for scripts and data files as people save them."""

from __future__ import annotations

import codecs
import re

from reldsl.diagnostics import error
from reldsl.lazy import lazy_pattern

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_CODE_PAGES = (
    *(f"cp{page}" for page in range(1250, 1259)),
    "cp874",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
)
_NOT_WESTERN = lazy_pattern(
    rb"[\x81\x83\x8d\x8f\x90\x9d]"  # unused in cp1252, or as good as
    rb"|[\xa1-\xff]{4}"  # a word of nothing but accents
    rb"|[\xa3\xa5\xaf\xb3\xb9\xbe][a-z]{2}|[a-z][\xb3\xb9\xbf][a-z]"  # a symbol inside a word
)
_MARGIN = 0.1
_ALPHABETS = {
    # Czech, Slovak, Polish, Hungarian, Croatian with Slovene, and Romanian
    "cp1250": (
        "áčďéěíňóřšťúůýž",
        "áäčďéíĺľňóôŕšťúýž",
        "ąćęłńóśźż",
        "áéíóöőúüű",
        "čćđšž",
        "ăâîşţ",
    ),
    "cp1254": ("âçğıîöşûü",),  # Turkish
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),  # Lithuanian and Latvian
}
_WESTERN_ALPHABETS = (
    *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àçèéíìïòóùúü"),
    *("åæøéóòôè", "åäöõüéšž", "áæðéíóöúýþ", "áæðíóøúý", "µ"),
)
_MISSPELT = lazy_pattern(
    r"è(?![^aeiouy]{1,3}[eé]|[^aeiouy]{1,2}i[ac]|s?$)"  # for č
    r"|[ìù][a-z]|ò[aeou]|[pt]øe|øi|[a-z]{3}ý[a-z]+ý"  # for ě, ů, ň, ř and ı
    r"|ñ(?![aeiouáéíóú])|[cs]zê|œ(?![uidn])|[a-z]ÿ$|[aeiouy]æ$"  # for ń, ę, ś, ź and ć
    r"|[ºª][a-z]{2}|[a-z]þ|õ[rkz]$"  # for ş and ő
)
_WESTERN_LETTER = lazy_pattern("[\xa0-\xff\u2010-\u2026€]")
_LONE_BYTE = lazy_pattern("[\udc80-\udcff]")
_NO_LONE_BYTE = lazy_pattern("[\udc80-\udcff][^\0-\x7f]|[^\0-\x7f][\udc80-\udcff]")
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")
_SAMPLE_BYTES = 65_536
_CONTROL = lazy_pattern(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAVE_AS_UTF8 = "save the file as UTF-8 text"


def decode(raw: bytes, encoding: str | None = None) -> str:
    """The text in `raw`, without a byte order mark. The encoding is found if it is not given."""
    encoding = encoding or _marked(raw) or _unmarked_utf16(raw)
    text = _decode_as(raw, encoding) if encoding else _decode_unmarked(raw)
    _refuse_binary(text)
    # Old Windows tools end a file with Ctrl-Z.
    return text.removeprefix("\ufeff").removesuffix("\x1a")


def _decode_as(raw: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        return raw.decode(encoding)
    except UnicodeDecodeError as caught:
        message = f"the file is not valid {encoding}, at byte {caught.start + 1:,}"
        raise error("encoding", message, _SAVE_AS_UTF8) from None
    except (LookupError, ValueError):
        hint = 'common ones are "utf-8", "utf-16" and "cp1252"'
        raise error("encoding", f"`{encoding}` is not a known text encoding", hint) from None


def _marked(raw: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits, signs and line ends leave zeros in every other byte of UTF-16."""
    sample = raw[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if len(raw) % 2 or max(even, odd) <= max(len(sample) / 10, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_unmarked(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        _refuse_binary(raw[:_SAMPLE_BYTES].decode("latin-1"))
        return _mended_utf8(raw) or _decode_as(raw, _code_page(raw))


def _mended_utf8(raw: bytes) -> str | None:
    """UTF-8 into which a few Western letters were pasted. A code page would garble the rest."""
    text = raw.decode("utf-8", "surrogateescape")
    if not _WESTERN_LETTER.search(text) or _NO_LONE_BYTE.search(text):
        return None
    return _LONE_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) & 255]).decode(_WESTERN, "replace"), text
    )


def _code_page(raw: bytes) -> str:
    """The likeliest Windows code page.

    Charset-normalizer tells scripts apart, and Latin alphabets in a long text. On a few accented
    words its scores are ties or noise, so there the spelling decides.
    """
    from charset_normalizer import from_bytes

    # The English of keywords and headings would drown out the few words that tell.
    lines = b" ".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    words = [word for word in re.split(rb"[\x00-@\[-`{-\x7f]", lines) if not word.isascii()]
    pages = [page for page in _ALPHABETS if _is_one_language(set(words), page)]
    foreign = _NOT_WESTERN.search(raw)
    if pages and (foreign or _is_misspelt_as_western(set(words), pages[0])):
        matches = from_bytes(lines, cp_isolation=pages)
        scores = {match.encoding: match.coherence for match in matches}
        return max(pages, key=lambda page: scores.get(page, 0) - _MARGIN * pages.index(page))
    if foreign:
        telling = b" ".join(word for word in re.split(rb"[\x00-?]", lines) if not word.isascii())
        best = from_bytes(telling, cp_isolation=list(_CODE_PAGES)).best()
        return best.encoding if best else _WESTERN
    if pages:
        matches = from_bytes(lines, cp_isolation=[_WESTERN, *pages])
        scores = {page: one.coherence for one in matches for page in one.could_be_from_charset}
        page = max(pages, key=lambda page: scores.get(page, 0))
        if scores.get(page, 0) > scores.get(_WESTERN, 1) + _MARGIN:
            return page
    return _WESTERN


def _accents(text: str) -> set[str]:
    return {letter for letter in text.lower() if letter.isalpha() and not letter.isascii()}


def _is_one_language(words: set[bytes], page: str) -> bool:
    """Whether the page reads the words otherwise than cp1252, and in one language's alphabet."""
    joined = b" ".join(words)
    text = joined.decode(page, "replace")
    if "\ufffd" in text or _accents(text) == _accents(joined.decode(_WESTERN, "replace")):
        return False
    is_latin = 4 * len(re.findall(rb"[A-Za-z]", joined)) >= len(joined) - len(words) + 1
    return is_latin and any(_accents(text) - {"µ"} <= set(one) for one in _ALPHABETS[page])


def _is_misspelt_as_western(words: set[bytes], page: str) -> bool:
    """Whether a good share of the words that `page` reads otherwise fit no Western language."""
    readings = ((word.decode(_WESTERN, "replace"), word.decode(page)) for word in words)
    differing = [western.lower() for western, other in readings if western != other]
    misspelt = sum(
        bool(_MISSPELT.search(word))
        or not any(_accents(word) <= set(one) for one in _WESTERN_ALPHABETS)
        for word in differing
    )
    return 4 * misspelt >= max(len(differing), 1)


def _refuse_binary(text: str) -> None:
    sample = text[:_SAMPLE_BYTES]
    if "\0" in sample or len(_CONTROL.findall(sample)) > max(len(sample) / 50, 1):
        raise error("encoding", "the file holds binary data, not text", _SAVE_AS_UTF8)
