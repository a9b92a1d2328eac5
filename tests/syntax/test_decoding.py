import random

import pytest

from reldsl.decoding import decode
from reldsl.diagnostics import ReldslError

GERMAN = "component Ölpumpe, Rückschlagventil ~ weibull(1, 2)  # Größe – 5 m³/h, 20 °C\r\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_western_text_in_any_encoding(encoding):
    assert decode(GERMAN.encode(encoding)) == GERMAN


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("", "utf-8"),
        ("é", "cp1252"),
        ("component Łożysko, Zawór ~ exponential(1)  # łożysko główne pompy", "cp1250"),
        ("Время;Статус\n10;отказ\n20;работает", "cp1251"),
        ("component ポンプ ~ exponential(1)  # 故障率", "cp932"),
        ("时间,状态\n10,失效\n20,运行", "gbk"),
        ("时间,状态\n10,失效", "utf-16-le"),
    ],
)
def test_other_encodings_are_found(text, encoding):
    assert decode(text.encode(encoding)) == text


CENTRAL = (
    *("Čerpadlo", "Plzeň Přerov", "ložisko těsnění", "Třebíč České Budějovice", "Győr Pécs"),
    *("szivattyú működik", "Łódź Kraków", "Gdańsk Poznań", "Częstochowa", "Świdnica"),
    *("Timişoara Braşov pompă", "Čakovec ležaj Đakovo", "Košice Trenčín čerpadlo"),
)
WESTERN = (
    *("Tromsø Bodø", "Århus København Næstved", "pièce arrêt défaillance", "Genève Liège"),
    *("città però così più", "São Paulo manutenção", "España año", "Tromsø São Paulo Genève"),
    *("Reykjavík Þórshöfn Hafnarfjörður", "µm 20 °C m³", "è guasto", "août coût", "1ère 2ème"),
    *("Camões", "Ørsted", "£500 nº 1", "València", "cœur", "Jõhvi"),
)


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        *((words, "cp1250") for words in CENTRAL),
        *((words, "cp1252") for words in WESTERN),
        ("İzmir arıza çalışıyor", "cp1254"),
    ],
)
def test_a_few_words_tell_the_latin_code_pages_apart(words, encoding):
    text = "hours;site\n" + "".join(f"410;{word}\n" for word in words.split())
    assert decode(text.encode(encoding)) == text


def test_a_given_encoding_is_obeyed():
    assert decode("Čas".encode("cp1250"), "windows-1250") == "Čas"
    assert decode("a".encode("utf-8-sig"), "UTF-8") == "a"


@pytest.mark.parametrize(
    ("raw", "encoding", "message"),
    [
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00\x00\x00!\x00\xb5", None, "binary"),
        (random.Random(1).randbytes(1000), None, "binary"),
        (bytes(100), None, "binary"),
        (b"\xff\xfea", None, "not valid utf-16"),
        (b"caf\xe9", "utf-8", "at byte 4"),
        *[(b"a", name, "not a known") for name in ("klingon", "base64", "punycode", "a\0")],
    ],
)
def test_what_is_not_text_is_refused(raw, encoding, message):
    with pytest.raises(ReldslError, match=message):
        decode(raw, encoding)
