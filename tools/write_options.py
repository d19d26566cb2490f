"""Write what cannot follow from `_base/options.py` at run time. `make docs` runs this.

That is the typed keywords and tests, since type checkers read only source, and the manual's tables.
"""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

from tailcheck._base import options as declared
from tailcheck._base.declaring import Option, options_of
from tools.stub_of_tests import stub

ROOT = Path(__file__).parent.parent
KEYWORDS = ROOT / "core/src/tailcheck/_api/keywords.py"
KEYWORDS_MARK = "# `make docs` writes the rest of this file from _base/options.py.\n"
TABLE = re.compile(r"(<!-- `make docs` writes this table from (.*?) -->\n).*?(<!-- end of)", re.S)
# The reading options that make sense for arrays. A test may have its own `calendar` or `df`.
OF_ARRAYS = (
    *("vectors", "vector_scale", "scenario_weights", "quantile_rule", "distribution", "skew"),
    *("var_level", "es_level", "pnl_sign", "var_sign", "pit_direction", "pit_resolution"),
    *("horizon", "side", "forecast_dated", "missing", "holidays"),
)
COLUMNS_OF_A_TEST = """

class TestKeywords(_OptionsOfATest, total=False):
    es: Levelled
    hit: Levelled
    pit: Daily
    loss: Daily
    date: Any
    mean: Daily
    volatility: Daily
    variance: Daily
    hypothetical_pnl: Daily
    risk_theoretical_pnl: Daily
"""


def keyword_type(option: Option) -> str:
    members = [
        f"Literal{list(get_args(each))}".replace("'", '"')
        if get_origin(each) is Literal
        else each.__name__
        for each in option.members
    ]
    kind = option.spelling.python or " | ".join(members)
    return kind if kind == "Any" else f"{kind} | None"


def keyword_classes() -> str:
    settings = options_of(declared.DeclaredSettings)
    # `power` has its own `significance`, which may be a list.
    significance = options_of(declared.DeclaredSettings, "significance")
    classes = {
        "SimulationKeywords(TypedDict": [each for each in settings if each not in significance],
        "ReadingKeywords(TypedDict": options_of(declared.DeclaredInput),
        "_SharedKeywords(SimulationKeywords, ReadingKeywords": [
            *significance,
            *options_of(declared.DeclaredSelection),
        ],
        "RunKeywords(_SharedKeywords": options_of(declared.DeclaredPeriods),
        "_OptionsOfATest(SimulationKeywords": [
            *significance,
            *options_of(declared.DeclaredInput, *OF_ARRAYS),
        ],
        "CompareKeywords(_SharedKeywords": [
            *options_of(declared.DeclaredComparison),
            *options_of(declared.DeclaredPeriods, "by"),
        ],
    }
    return "".join(
        f"\n\nclass {head}, total=False):\n"
        + "".join(f"    {each.name}: {keyword_type(each)}\n" for each in options)
        for head, options in classes.items()
    )


def table_row(option: Option) -> str:
    """A bar would end the cell, so the choices stand apart from the flag."""
    choices = option.placeholder.split("|")
    flag, meaning = option.flag, [option.summary, option.details]
    if len(choices) > 1:
        meaning.insert(1, f"Give `{'`, `'.join(choices[:-1])}` or `{choices[-1]}`.")
    elif option.members != [bool]:
        flag += f" {option.placeholder}"
    if option.is_repeatable:
        meaning.append("The flag may be repeated.")
    default = f"`{option.default}`" if option.has_default else ""
    text = re.sub(r"(?<!`)--[\w-]+", r"`\g<0>`", " ".join(filter(None, meaning)))
    return f"| `{flag}` | `{option.name}` | {default} | {text} |\n"


def table(marked: re.Match[str]) -> str:
    opening, groups, closing = marked.groups()
    options = [each for name in groups.split(", ") for each in options_of(getattr(declared, name))]
    rows = "".join(map(table_row, options))
    return f"{opening}\n| Flag | Name | Default | Meaning |\n|---|---|---|---|\n{rows}\n{closing}"


def current_texts() -> dict[Path, str]:
    """What each file should hold."""
    by_hand, _ = KEYWORDS.read_text(encoding="utf-8").split(KEYWORDS_MARK)
    texts = {KEYWORDS: by_hand + KEYWORDS_MARK + keyword_classes() + COLUMNS_OF_A_TEST}
    texts[ROOT / "core/src/tailcheck/tests.pyi"] = stub()
    for page in ROOT.glob("docs/*.md"):
        if TABLE.search(text := page.read_text(encoding="utf-8")):
            texts[page] = TABLE.sub(table, text)
    return texts


if __name__ == "__main__":
    for path, text in current_texts().items():
        path.write_text(text, encoding="utf-8")
