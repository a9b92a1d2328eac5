"""The words with which people label totals and other summaries."""

from __future__ import annotations

import re

_WORD = re.compile(r"[^\W\d_]+")
_STATISTIC_WORDS = """
    total totals subtotal subtotals sum summary average avg mean median min minimum max maximum
    count stdev stddev sd deviation dev variance mtbf mttf mttr overall σ
    summe gesamt gesamtsumme gesamtergebnis zwischensumme insgesamt mittelwert durchschnitt anzahl
    standardabweichung totale totales totaux somme moyenne médiane suma soma somma promedio media
    média mediana máximo mínimo totaal gemiddelde summa totalt razem średnia celkem průměr összesen
    átlag toplam ortalama итого всего сумма среднее 合计 总计 小计 平均 平均值
    合計 小計 총계 합계 평균
"""
_QUALIFIER_WORDS = """
    grand sub all of the per in to between std standard st running operating run service observed
    h hr hrs hour hours day days month months year years km miles cycles time times life lives
    lifetime age value values failure failures failed units stunden heures horas général general
"""
_PHRASES = re.compile(
    r"n|b ?\d\d? life|(?:number|no\.?) of [\w ]+|failure rate|failures|sample size|range"
)
_STATISTICS = frozenset(_STATISTIC_WORDS.casefold().split())
_PLAIN = _STATISTICS | frozenset(_QUALIFIER_WORDS.split())
_LONGEST = 60


def may_hold_label(text: str) -> bool:
    """Whether the text has a word such as `total`. It may be many cells joined, for speed."""
    return not _STATISTICS.isdisjoint(_WORD.findall(text.casefold()))


def is_label(cell: str) -> bool:
    """Whether a cell may label a summary, as `North total` does but `total loss` only seems to."""
    return len(cell) <= _LONGEST and may_hold_label(cell)


def is_plain_label(cell: str, column_names: str) -> bool:
    """Whether a cell names a statistic and nothing else, as `Total hours` and `MTBF (h)` do."""
    words = set(_WORD.findall(cell.casefold())) - set(_WORD.findall(column_names.casefold()))
    return words <= _PLAIN and not any(map(str.isdigit, cell))


def is_further_label(cell: str) -> bool:
    """Whether a cell such as `N` or `B10 life` labels a summary, if it stands beside one."""
    return bool(_PHRASES.fullmatch(cell.casefold().strip(" :=")))
