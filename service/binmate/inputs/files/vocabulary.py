"""The words that measuring machines and people use for columns, and for rows that are not parts.

The lists are model-made. They cover English, German, French, Spanish, Italian, Portuguese, Dutch,
Swedish, Danish, Norwegian, Finnish, Polish, Czech, Hungarian, Romanian, Turkish, Russian, Chinese,
Japanese and Korean.
"""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words and numbers of a text, in lower case and without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text[:200].casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+", bare))


def squeezed(text: str) -> str:
    """The words run together, so that "S/N", "SN" and "s.n." are equal."""
    return "".join(words(text))


def _terms(text: str) -> tuple[str, ...]:
    return tuple(map(squeezed, text.split()))


# Headers of a column of ids, the surest first. "Part number" is absent: it names a type of part.
SERIAL = _terms(
    """part-id serial serial-number serial-no serial-nr serial-num ser-no ser-number s/n dut-sn
    part-serial part-serial-number part-sn unit-serial-number partnb seriennummer serien-nr
    teile-id teil-id teile-ident ident-nr numéro-de-série n-de-série no-de-série número-de-serie
    n-serie no-serie numero-di-serie seriale matricola serienummer numer-seryjny sériové-číslo
    серийный-номер 序列号 序列號 シリアル シリアル番号 シリアルNo 製造番号 일련번호 시리얼번호
    seri-no sorozatszám sarjanumero dmc barcode 条码 uid"""
)
ID = ("id", *SERIAL)
# These make the heading of a column that names the parts within their file, such as "Cell #".
_NUMBER = frozenset(
    _terms("id no nr num number nummer numéro número label name code mark tag ident 编号 番号")
)
PART_OR_NUMBER = _NUMBER | set(_terms("part piece specimen dut teil werkstück pièce pieza pezzo"))
AXIS = _terms("axis axis-letter ax feature1 feature-id")
NAME_OF_ROW = _terms("name item element label")
MEASURED = _terms(
    """actual act actual-value measured meas measured-value meas-value measurement reading
    ist istwert istmaß messwert gemessen mesuré mesure valeur valeur-mesurée medido valor
    valor-medido misurato valore gemeten zmierzone naměřeno ölçülen измерено
    测量值 实测值 測定値 実測値 측정값"""
)
NOMINAL = _terms(
    """nominal nom nominal-value target design-value soll sollwert sollmaß nennmaß nennwert
    nominale nominaal nominał jmenovitý номинал 标称值 名义值 理论值 設計値 基準値"""
)
CHARACTERISTIC = _terms(
    """characteristic characteristic-name char-name dimension dim axis axis-letter ax parameter
    test-name merkmal merkmalsname prüfmerkmal caractéristique característica caratteristica
    cote cota quota kenmerk cecha charakteristika характеристика параметр
    特性 测量项目 检测项目 測定項目 検査項目 측정항목"""
)
UNIT = _terms(
    """unit units uom unit-of-measure measurement-unit measurement-units einheit maßeinheit unité
    unidad unidades unità unidade eenheid enhet jednostka jednotka birim
    единица 单位 單位 単位 단위"""
)
# These columns may say that a row is of a master or a limit, although it has an id.
KIND_OF_ROW = _terms("type kind row-type record-type sample-type typ art tipo 类型 種別 区分")
VERDICTS = _terms("ok nok ng pass fail passed failed io nio good bad true false yes no")
# These columns hold words such as "Max" or "High" in the rows of real parts.
PERSON = _terms("operator inspector user by prüfer bediener werker opérateur operador operatore")
PERSON_OR_VERDICT = PERSON + _terms(
    """result status judgement judgment verdict grade class ergebnis bewertung 判定
    remark remarks comment comments note notes bemerkung"""
)

# A row is no part if its label has one of these words, and otherwise only those of _QUALIFIERS.
_LABELS = frozenset(
    _terms(
        """nominal nom target design limit limits limited spec specs specification tolerance
        tolerances tol upper lower usl lsl ucl lcl utl ltl uppertol lowertol hilim lolim
        mean average avg ave median min max minimum maximum range total totals subtotal sum count
        stdev stddev std stdv sd sigma σ deviation dev variance cp cpk cpu cpl pp ppk cm cmk xbar
        yield statistics summary master golden reference end cal calibration
        soll sollmaß nennmaß ogw ugw osg usg otg utg oeg ueg otol utol mittel durchschnitt
        spannweite summe gesamt anzahl streuung stabw standardabw meister einstellmeister
        kalibrierung borne étalon patrón raja yläraja alaraja keskiarvo nimellismitta grense grænse
        gennemsnit gjennomsnitt határ határérték tűrés átlag névleges szórás limita medie toleranța
        nominale cible consigne limite limites tolérance moyenne médiane écart étendue somme mini
        maxi lss lsi lse lie objetivo tolerancia media promedio mediana mínimo máximo desviación
        desv rango suma tolleranza minimo massimo deviazione scarto somma totale desvio soma
        amplitude nominaal bovengrens ondergrens gemiddelde totaal medel medelvärde gräns summa
        nominał granica tolerancja średnia odchylenie rozstęp maks jmenovitý mez průměr odchylka
        rozpětí součet celkem ortalama sapma tolerans toplam номинал предел граница допуск
        среднее отклонение размах минимум максимум мин макс итого сумма"""
    )
)
_QUALIFIERS = frozenset(
    _terms(
        """high low hi lo st plus minus value values size standard control warning action of the x s
        ring check cote cota quota øvre nedre felső alsó superioară inferioară
        bar grand overall sample samples parts part report file data setting mm um µm in inch
        obere oberer oberes untere unterer unteres wert maß abw de la type valeur supérieure
        inférieure supérieur inférieur sup inf haute basse superior inferior valor estándar típica
        est especificación control superiore inferiore valore padrão övre undre górna dolna
        standardowe wartość horní dolní směrodatná hodnota rozměr üst alt standart değer верхний
        нижний верхняя нижняя верхнее нижнее стандартное значение"""
    )
)
_MASTERS = frozenset(
    _terms(
        """master masters mastering meister meisterteil einstellmeister einstellring
        referenz referenzteil golden reference calibration kalibrierung étalon patrón padrão
        campione wzorzec эталон マスター"""
    )
)
_SHORT_MASTERS = _terms("ref cal calib std standard mst mstr check setting")
# German joins its words, and Chinese, Japanese and Korean put no spaces between them.
_LABEL_PIECES = _terms(
    """grenz toleranz abweichung abmaß mittelwert sollwert nennwert maximalwert minimalwert
    höchstmaß mindestmaß größtmaß kleinstmaß upperlimit lowerlimit highlimit lowlimit upperspec
    lowerspec 上限 下限 公差 偏差 平均 均值 最大 最小 极差 范围 範囲 合计 合計 总计 标准 標準 标称
    名义 目标 目標 规格 規格 設計値 基準値 理论值 中位数 中央値 상한 하한 공차 편차 평균 최대 최소
    합계 기준값 범위"""
)
_THREE_LETTERS = re.compile(r"[^\W\d_]{3}")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_SIGMAS = re.compile(r"[-+±]\s*[1-6]\s*s\b|\b[1-6]\s*(?=sigma|σ)", re.IGNORECASE)
_COUNTS = re.compile(r"\(.*\)|(?<=[^\W\d]{4}) [\d -]+$")  # As in "Mean (n=5)" and "Master 2".


def is_label(text: str) -> bool:
    """Whether a row of this name holds limits, statistics or a master, and so is not a part."""
    if text.endswith("->"):  # Testers write "Upper Limit ----->" and the like.
        return True
    if text[-1:].isdigit() and " " not in text:  # This settles nearly every id quickly.
        return False
    if text in ("x̄", "X̄", "x̅", "X̅", "Ø", "⌀"):  # These are signs for the mean.
        return True
    found = words(_COUNTS.sub("", _SIGMAS.sub(" sigma ", _CAMEL_CASE.sub(" ", text[:200]))))
    if any(map(str.isdigit, found)):
        return False
    if "".join(found) in _LABELS or any(piece in word for word in found for piece in _LABEL_PIECES):
        return True
    rest = set(found) - _QUALIFIERS
    return bool(rest) and rest <= _LABELS


def is_master(name: str) -> bool:
    """Whether a name says no more than MASTER1, "Master_A" or "Golden part 02" does."""
    rest = [word for word in split(name) if word not in _QUALIFIERS]
    counts = [word for word in rest if word not in _MASTERS]
    return len(counts) < len(rest) and all(len(w) < (5 if w.isdigit() else 2) for w in counts)


def may_be_master(name: str) -> bool:
    """Whether a name is like REF1 or "PistonMaster", which could also be what all parts have."""
    if not _THREE_LETTERS.search(name):  # This settles nearly every id quickly.
        return False
    first, *rest = found = split(name) or ("",)
    is_short = len("".join(rest)) < 4 or re.search(r"\d[.,]\d+$", name)  # A size may follow.
    return not _MASTERS.isdisjoint(found) or bool(first in _SHORT_MASTERS and is_short)


def asks_if_master(heading: str) -> bool:
    """Whether a heading is like "IsMaster", over a yes or a no."""
    return not _MASTERS.isdisjoint(split(heading))


def says_number(heading: str) -> bool:
    """Whether a heading such as "Battery ID" or "Slot #" promises a number or a name."""
    return bool(re.search("#|[Nn]°", heading)) or not _NUMBER.isdisjoint(split(heading))


def split(text: str) -> tuple[str, ...]:
    """Like `words`, but "CellID" is two."""
    return words(_CAMEL_CASE.sub(" ", text[:200]))
