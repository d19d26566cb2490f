"""The currency and the scale that a header or a cell states."""

import re
import unicodedata
from dataclasses import dataclass

# ISO 4217, without the codes that are also words or names of models, such as ALL, TOP and MAD.
_CODES = (
    "AED ARS AUD BDT BGN BHD BRL BWP CAD CHF CLP CNH CNY COP CZK DKK DZD EGP EUR GBP GHS HKD HRK "
    "HUF IDR ILS INR ISK JOD JPY KES KRW KWD KZT LKR MUR MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN "
    "QAR RMB RON RSD RUB SAR SEK SGD THB TND TRY TWD TZS UAH UGX USD UYU VND XAF XOF ZAR ZMW"
)
_MEANINGS = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN BRL ARS CLP COP UYU",
    "US$": "USD",
    "C$": "CAD",
    "A$": "AUD",
    "HK$": "HKD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY CNH",
    "₹": "INR",
    "₩": "KRW",
    "₣": "CHF",
    "RMB": "CNY",
}
CURRENCY = rf"(?:(?:US|C|A|HK|R)?\$|[€£¥₹₩₣]|{_CODES.replace(' ', '|')})"

_SCALES = {
    r"k|'?000'?s?|thousands?|tsd|ths": 1e3,
    r"m|mm|mn|mln|mio|mil|millions?": 1e6,
    r"bn|bln|mrd|billions?": 1e9,
    r"lakhs?": 1e5,
    r"cr|crores?": 1e7,
    r"%|pct|percent": 1e-2,
    r"bps?": 1e-4,
}
_SCALE = "|".join(_SCALES)
_UNIT = (
    rf"(?:in[ _])?(?:(?P<currency>{CURRENCY})[ _,.]*(?P<scale>{_SCALE})?"
    rf"|(?P<scale_first>{_SCALE}|t(?=eur|chf|usd))[ _]*(?:of )?(?P<currency_last>{CURRENCY})?)\.?"
)
_IN_BRACKETS = re.compile(rf"[(\[] *{_UNIT} *[)\]]", re.I)
# A percent sign after a number belongs to a level.
_AT_THE_END = re.compile(rf"(?:[ _,]+|(?=[$€£¥]))(?!(?<=\d[ _])(?:%|pct|percent)$){_UNIT}$", re.I)
_ALONE = re.compile(_UNIT, re.I)


@dataclass(frozen=True)
class Unit:
    currency: str = ""
    scale: float = 1.0


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2019", "'").strip()


def without_units(header: str) -> str:
    return _AT_THE_END.sub("", _IN_BRACKETS.sub("", _plain(header)).strip()).strip()


def is_unit(text: str) -> bool:
    return bool(_ALONE.fullmatch(_plain(text).strip("()[] ")))


def unit_of(header: str, name: str | None) -> Unit:
    """The unit that a header states outside the name of its series, or as that name."""
    text = _plain(header)
    if name:
        text = f"({name})" if is_unit(name) else text.replace(_plain(name), "", 1)
    matches = [*_IN_BRACKETS.finditer(text), _AT_THE_END.search(_IN_BRACKETS.sub("", text).strip())]
    currency, scale = "", 1.0
    for match in filter(None, matches):
        currency = (match["currency"] or match["currency_last"] or currency).upper()
        if written := match["scale"] or match["scale_first"]:
            factors = (f for pattern, f in _SCALES.items() if re.fullmatch(pattern, written, re.I))
            scale = next(factors, 1e3)  # The T of TEUR.
    return Unit(currency, scale)


def can_be_one_currency(first: str, second: str) -> bool:
    one, other = (set(_MEANINGS.get(each, each).split()) for each in (first, second))
    return not first or not second or bool(one & other)
