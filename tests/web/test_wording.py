"""Every text and every reason code exists in every language."""

import re
from importlib.resources import files
from pathlib import Path
from string import Formatter
from typing import get_args

import pytest

import binmate.line.line  # noqa: F401  (This defines every family of reasons.)
from binmate.line.protocol.reasons import Reasons, VerdictReason, WithdrawalReason
from binmate.line.protocol.refusals import RefusalCode
from binmate.runtime.health import HealthCode
from binmate.web.translations import LANGUAGES, choose_language, wording

TABLES = {WithdrawalReason: "withdrawal", VerdictReason: "verdict"}


def names_in(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def reasons():
    return {
        f"{TABLES.get(family, 'instruction')}.{reason.code}": reason.value
        for family in Reasons.__subclasses__()
        for reason in family
    }


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_language_has_the_same_texts_and_values_as_english(language):
    def shape(texts):
        return {key: names_in(text) for key, text in texts.items()}

    assert shape(wording(language)) == shape(wording("en"))


def test_the_texts_for_codes_are_exactly_those_that_the_line_can_send():
    codes = {*reasons(), *(f"refusal.{code}" for code in get_args(RefusalCode))}
    codes |= {f"health.{code}" for code in get_args(HealthCode) if code}
    tables = {key.partition(".")[0] for key in codes}
    assert {key for key in wording("en") if key.partition(".")[0] in tables} == codes


def test_a_reasons_text_asks_only_for_values_that_the_line_sends():
    texts = wording("en")
    extra = {key: names_in(texts[key]) - names_in(english) for key, english in reasons().items()}
    assert {key: names for key, names in extra.items() if names} == {}


def test_every_key_that_a_page_spells_out_has_a_text():
    sources = [
        p for p in Path(str(files("binmate.web"))).rglob("*") if p.suffix in (".js", ".html")
    ]
    used = {key for p in sources for key in re.findall(r'say\("(\w+\.\w+)"', p.read_text("utf-8"))}
    assert len(used) > 50
    assert used - wording("en").keys() == set()


@pytest.mark.parametrize(
    ("asked", "setting", "accepted", "chosen"),
    [
        (None, None, "", "en"),
        (None, None, "de-CH,de;q=0.9,en;q=0.8", "de"),
        (None, None, "fr, en;q=0.3, ZH-Hans-CN; q=0.7", "zh"),
        (None, None, "es;q=0, fr", "en"),
        (None, None, "de;q=high, es;q=0.1", "es"),
        (None, "es", "de", "es"),
        ("zh", "es", "de", "zh"),
        ("klingon", None, "de", "de"),
    ],
)
def test_the_address_comes_before_the_setting_and_that_before_the_browser(
    asked, setting, accepted, chosen
):
    assert choose_language(asked, setting, accepted) == chosen
