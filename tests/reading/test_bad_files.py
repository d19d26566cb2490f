"""What is refused, and what is warned about."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._base import limits
from tests.support import EXAMPLES, from_losses, normal_model, run

HEAD = "date,pnl,var_99,pit\n2024-01-02,1.5,2,0.1\n"
FRAME = normal_model(300, scale=1.2)

REFUSALS = {
    "text": (HEAD + "2024-01-03,oops,2,0.5\n", "row 3, column 'pnl': 'oops' is not a number"),
    "text after blank rows": (HEAD + "\n\n2024-01-03,1,x,0.5\n", "row 5, column 'var_99': 'x'"),
    "spreadsheet error": (HEAD + "2024-01-03,#DIV/0!,2,0.5\n", "'#DIV/0!' is not a number"),
    "true as an amount": (
        "pnl,var_99\nTRUE,2\nFALSE,2\n",
        "row 2, column 'pnl': 'True' is not a number",
    ),
    "pit above 1": (
        HEAD + "\n2024-01-03,1,2,1.2\n",
        r"row 4, column 'pit': '1.2' is outside \[0, 1\]",
    ),
    "infinite": (HEAD + "2024-01-03,-inf,2,0.5\n", "row 3, column 'pnl': '-inf' is infinite"),
    "overflow": (HEAD + "2024-01-03,1,1e999,0.5\n", "row 3, column 'var_99'.* is infinite"),
    "hit of 2": ("hit_99\n0\n2\n", "row 3, column 'hit_99': '2' is not a hit"),
    "duplicate date": (
        HEAD + "2024-01-02,1,2,0.5\n",
        "row 3, column 'date': '2024-01-02' is a duplicate date, first given on row 2",
    ),
    "duplicate in a portfolio": (
        "date,desk,pit\n2024-01-02,A,0.1\n2024-01-02,B,0.1\n2024-01-02,A,0.2\n",
        "row 4.*Portfolio 'A'",
    ),
    "totals row": (HEAD + "Total,1.5,2,\n", "row 3, column 'date': 'Total' marks a totals row"),
    "totals as a portfolio": (
        "date,desk,pit\n2024-01-02,A,0.1\n,Grand Total,0.1\n",
        "row 3, column 'desk'.*totals row",
    ),
    "totals with no label": (HEAD + ",1.5,2,\n", "row 3, column 'date': an empty cell has no date"),
    "totals with no dates": (
        "pnl,var_99\n" + "".join(f"{n},9\n" for n in range(-5, 15)) + "90,180\n",
        "row 22, column 'pnl'.*sum of the column",
    ),
    "no portfolio": (
        "date,desk,pit\n2024-01-02,A,0.1\n2024-01-03,,0.1\n",
        "row 3, column 'desk'.*names no portfolio",
    ),
    "empty": ("", "is empty"),
    "blank": ("\n \n", "is empty"),
    "header only": ("date,pit\n", "is empty"),
    "no header": ("2024-01-02,0.5\n2024-01-03,0.2\n", "no usable column"),
    "short row": (
        HEAD + "2024-01-03,1,2\n2024-01-04,1,2,0.3\n",
        "row 3.*3 fields where the header has 4",
    ),
    "long row": (HEAD + "2024-01-03,1,234.5,2,0.5\n", "row 3.*5 fields where the header has 4"),
    "all rows long": ("pnl,var_99\n1,5,2,5\n1,5,2,5\n", "row 2.*4 fields"),
    "second header": (HEAD + HEAD, "row 3, column 'date': 'date' is not a date"),
    "open quote": (
        'date,pit,note\n2024-01-02,0.1,"so\n2024-01-03,0.2,x\n2024-01-04,0.3,y\n',
        "row 2: a quotation mark is not closed",
    ),
    "ambiguous dates": (
        "date,pit\n01/02/2024,0.1\n02/02/2024,0.2\n",
        "row 2, column 'date': '01/02/2024' is ambiguous.*--date-order",
    ),
    "both orders": (
        "date,pit\n13/02/2024,0.1\n14/02/2024,0.1\n02/15/2024,0.2\n",
        "row 4.*not a day-first date",
    ),
    "half-converted dates": (
        "date,pit\n2024-12-01,0.1\n13/01/2024,0.1\n14/01/2024,0.1\n",
        "row 2.*not written like the other dates",
    ),
    "impossible date": ("date,pit\n2023-02-29,0.1\n", "row 2.*'2023-02-29' is not a date"),
    "ambiguous number": ("pnl;var_99\n1.234;2.000\n", "row 2, column 'pnl': '1.234'.*--decimal"),
    "two decimal marks": (
        "pnl;var_99\n1,5;2,5\n1.5;2,5\n",
        "row 3, column 'pnl': '1.5' does not fit",
    ),
    "some percent signs": (
        "pnl,var_99\n1%,2%\n1.5%,2%\n1.2,2%\n",
        "row 4.*only some numbers have a percent sign",
    ),
    "two signs": (HEAD + "2024-01-03,(-1),2,0.5\n", "is not a number"),
    "bare var": ("pnl,VaR\n1,2\n", "column 'VaR'.*--var-level"),
    "a number that may be a level": ("pnl,VaR_5\n1,2\n", "5 is not plainly a level.*--column"),
    "same column twice": (
        "pnl,var_99,VaR 99%\n1,2,3\n",
        "'var_99' and 'VaR 99%' could both be var_99",
    ),
    "pnl and loss disagree": ("pnl,loss,var_99\n1,1,2\n", "row 2, column 'loss'.*not minus"),
    "var of both signs": ("pnl,var_99\n1,2\n1,-2\n", "both signs.*--var-sign"),
    "p-values alone": ("date,p-value\n2024-01-02,0.1\n", "--pit-direction pnl"),
    "flipped pit": (
        FRAME.assign(pit=1 - FRAME["pit"]).to_csv(),
        "runs against the losses.*--pit-direction pnl",
    ),
    "flipped against hits": (
        pd.DataFrame({"pit": 1 - FRAME["pit"], "hit_99": FRAME["pit"] > 0.99}).to_csv(),
        "--pit-direction pnl",
    ),
    "binary": (bytes(range(256)), "not .*text"),
    "damaged gzip": (gzip.compress(HEAD.encode())[:30], "cannot be unpacked"),
    "damaged workbook": (b"PK\x03\x04 and so on", "cannot be opened as a workbook"),
    "damaged parquet": (b"PAR1 and so on", "cannot be opened as Parquet"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refusal(case):
    content, cause = REFUSALS[case]
    with pytest.raises(tc.TailcheckError, match=f"(?s){cause}"):
        run(io.BytesIO(content.encode() if isinstance(content, str) else content), "kupiec")


def test_an_option_settles_what_is_ambiguous():
    text = "date;pnl;var_99\n01/02/2024;-1.234;2\n02/02/2024;1;2\n"
    for options, first, violations in (
        ({"date_order": "day-first", "decimal": "point"}, "2024-02-01", 0),
        ({"date_order": "month-first", "decimal": "comma"}, "2024-01-02", 1),
    ):
        (verdict,) = run(io.StringIO(text), "kupiec", **options).verdicts
        assert (verdict.first, verdict.violations[0]["observed"]) == (first, violations)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("no-such-file.csv", "cannot read no-such-file.csv"),
        (np.zeros(5), "dict of arrays"),
        ({"pnl": [1, 2], "var_99": [1, 2, 3]}, r"pnl \(2,\), var_99 \(3,\)"),
        (
            {"pnl": pd.Series([1, 2]), "var_99": pd.Series([1, 2], index=[1, 2])},
            "different indexes",
        ),
        (pd.DataFrame(), "is empty"),
    ],
)
def test_refusal_of_other_sources(source, cause):
    with pytest.raises(tc.TailcheckError, match=cause):
        run(source, "kupiec")


@pytest.mark.parametrize(
    ("limit", "cause"), [("ROWS", "limit of 50 rows"), ("FILE_BYTES", "larger than the limit")]
)
def test_limits(limit, cause, monkeypatch):
    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(tc.TailcheckError, match=cause):
        run(EXAMPLES / "sp500_historical.csv", "kupiec")


OVERLAPPING = np.convolve(
    np.random.default_rng(0).normal(size=309), np.ones(10), "valid"
) / np.sqrt(10)
WARNINGS = {
    "var in thousands": (
        FRAME.assign(pnl=1000 * FRAME["pnl"]).drop(columns="pit"),
        "different units",
    ),
    "var in percent": (FRAME.assign(pnl=FRAME["pnl"] / 100).drop(columns="pit"), "different units"),
    "es below var": (FRAME.assign(es_975=1.5), "ES is below VaR"),
    "pit against var": (FRAME.assign(var_99=3.0), "PIT contradicts var_99"),
    "hits against var": (FRAME.assign(hit_99=0), "hit_99 contradicts var_99"),
    "pit of another day": (FRAME.assign(pit=np.roll(FRAME["pit"], 1)), "hardly follows"),
    "rounded": (FRAME[["pit"]].round(2), "coarsely rounded, to 2 decimals"),
    "overlap": (from_losses(OVERLAPPING), "overlapping horizons"),
    "overlap in pnl": (from_losses(OVERLAPPING).drop(columns="pit"), "overlapping horizons"),
    "absolute pnl": (
        FRAME.assign(pnl=FRAME["pnl"].abs()).drop(columns="pit"),
        "never changes sign",
    ),
    "one negative var": (
        FRAME.assign(var_99=np.r_[-1, FRAME["var_99"][1:]]),
        "forecasts a profit on 1 day",
    ),
    "bare es": (FRAME.assign(ES=3.0), "es_level="),
}


@pytest.mark.parametrize("case", WARNINGS)
def test_warning(case):
    frame, words = WARNINGS[case]
    with pytest.warns(tc.TailcheckWarning) as caught:
        results = tc.run(frame, tests=["kupiec"])
    assert [str(warning.message) for warning in caught] == results.warnings
    assert any(words in warning for warning in results.warnings)


@pytest.mark.parametrize(
    "name", ["sp500_historical", "sp500_filtered", "portfolios", "simulated_desks"]
)
def test_real_files_raise_no_false_alarm(name):
    assert run(EXAMPLES / f"{name}.csv", "kupiec").warnings == []


def test_assumptions_are_stated():
    def remarks(frame):
        return " ".join(run(frame, "kupiec").remarks)

    assert "var_99 is negative, so it was read as a return quantile" in remarks(
        FRAME.assign(var_99=-FRAME["var_99"])
    )
    assert "Assumed that a PIT near 1 is a large loss" in remarks(FRAME[["pit"]])
    assert "Assumed" not in remarks(FRAME)
    assert "Not used: 'VaR 10d 99%'" in remarks(FRAME.assign(**{"VaR 10d 99%": 7.0}))
