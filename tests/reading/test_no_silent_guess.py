"""Each kind of misreading, in a form other than the one in which it was first met."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._base import limits
from tailcheck._reading.files import delimited
from tailcheck._registry.configuration import configuration_of
from tailcheck._registry.sections import InputOptions
from tests.support import EXAMPLES, normal_model, read, registry, run

BASE = normal_model(300)[["date", "pnl", "var_99"]]


def dataset(source, **options):
    source = io.StringIO(source) if isinstance(source, str) else source
    return read(
        source, InputOptions(**options), configuration_of(registry()).plugins.values("column")
    )


def with_headers(headers):
    """Each column holds its own number, so that it can be told where it went."""
    columns = {header: float(number) for number, header in enumerate(headers.split(","), start=1)}
    return pd.DataFrame({"date": BASE["date"][:3], **columns})


def placed(data):
    return {
        name: {w.name: abs(data.columns[w][data.offsets[n]]) for w in data.held[n]}
        for n, name in enumerate(data.portfolios)
    }


def models(level=99, **columns):
    return {name: {"loss": 1, f"var_{level}": number} for name, number in columns.items()}


ONE = models(series=2)
HEADER_SETS = {
    "Desk A P&L,Desk A VaR 99,Desk B P&L,Desk B VaR 99": {
        "Desk A": {"loss": 1, "var_99": 2},
        "Desk B": {"loss": 3, "var_99": 4},
    },
    "A P&L,B P&L,VaR 99": {"A": {"loss": 1, "var_99": 3}, "B": {"loss": 2, "var_99": 3}},
    "ES_pnl,ES_var_99,PL_pnl,PL_var_99": {
        "ES": {"loss": 1, "var_99": 2},
        "PL": {"loss": 3, "var_99": 4},
    },
    "pnl_EUR,var_99_EUR,pnl_FX,var_99_FX": {
        "EUR": {"loss": 1, "var_99": 2},
        "FX": {"loss": 3, "var_99": 4},
    },
    "pnl,var_99,C-VaR 97.5": {"series": {"loss": 1, "var_99": 2, "es_975": 3}},
    "pnl,hs_var_99,hs_c_var_99": {"hs": {"loss": 1, "var_99": 2, "es_99": 3}},
    "pnl,var_99_1,var_99_2,var_99_5": models(**{"1": 2, "2": 3, "5": 4}),
    "pnl,95% Historical VaR,95% Normal VaR": models(95, Historical=2, Normal=3),
    "pnl,HistVaR95,MCVaR95": models(95, Hist=2, MC=3),
    "pnl,VaR_250_99,VaR_500_99": models(**{"250": 2, "500": 3}),
    "pnl,hs_var_99,mc_var_99,VaR limit,VaR_99_breach,cum_pnl,garch_vol": models(hs=2, mc=3),
    "pnl,hs_var_99,hs_10d_var_99": models(hs=2),
    "portfolio_return,VaR 1%": ONE,
    "realized,VaR_0.01": ONE,
    "returns,1%,5%": {"series": {"loss": 1, "var_99": 2, "var_95": 3}},
    "realised_return,predicted_var_99": ONE,
    "P&L (€ m),VaR 99% (EUR mn)": ONE,
    "Rates_pnl,Rates_hs_var_99,Rates_mc_var_99": models(Rates_hs=2, Rates_mc=3),
}
AS_RELEASED = {
    "P&L (CAD),VaR 99% (CAD)": models(CAD=2),
    "pnl_usd,var_99_usd,pnl_local,var_99_local": ONE,
    "pnl,var_99,A_pnl,A_var_99": ONE,
    "pnl,var_99,realized,q95": ONE,
}


@pytest.mark.parametrize("headers", HEADER_SETS | AS_RELEASED)
def test_headers_are_read_as_a_set(headers):
    assert placed(dataset(with_headers(headers))) == (HEADER_SETS | AS_RELEASED)[headers]


def test_names_that_needed_a_flag_stay_as_they_were():
    frame = with_headers("pnl,VaR_hs_99,VaR_mc_99")
    assert dataset(frame, var_level=0.99).portfolios == ["hs_99", "mc_99"]
    assert dataset(frame).portfolios == ["hs", "mc"]


def test_portfolio_and_model_are_kept_apart():
    def keys(source):
        return [(key.portfolio, key.model) for key in dataset(source).keys]

    long = pd.concat(BASE.assign(desk=desk, model=model) for desk in "AB" for model in ("hs", "mc"))
    assert keys(long) == [("A", "hs"), ("A", "mc"), ("B", "hs"), ("B", "mc")]
    assert keys(with_headers("pnl,hs_var_99,mc_var_99")) == [(None, "hs"), (None, "mc")]
    assert keys(with_headers("A_pnl,A_hs_var_99,B_pnl,B_var_99")) == [("A", "hs"), ("B", None)]


def test_a_change_of_model_does_not_split_a_desk():
    frame = BASE.assign(desk="Rates", model=np.where(BASE.index < 100, "v1", "v2"))
    assert dataset(frame).portfolios == ["Rates"]
    assert dataset(frame, columns={"model": "model"}).portfolios == ["Rates/v1", "Rates/v2"]


def test_spellings_of_one_name_are_one_desk():
    names = ["Z\u00fcrich", "Zu\u0308rich", "\uff3a\u00fcrich", "Z\u00fcrich\u200b", " Z\u00fcrich"]
    assert dataset(BASE[:5].assign(desk=names)).portfolios == ["Z\u00fcrich"]


def test_a_comment_does_not_excuse_a_duplicate_day():
    frame = pd.concat([BASE.assign(note="ok"), BASE[5:7].assign(note="rerun")])
    with pytest.raises(tc.TailcheckError, match="duplicate date"):
        dataset(frame)


def test_a_flag_never_overrides_the_file():
    bare = BASE.rename(columns={"var_99": "VaR"})
    for source, options in (
        (bare.assign(confidence="95%"), {}),
        (bare.rename(columns={"VaR": "VaR_hs_95"}), {}),
        (bare.rename(columns={"VaR": "Risk 95%"}), {"columns": {"var": "Risk 95%"}}),
    ):
        data = dataset(source, var_level=0.99, **options)
        assert [each.name for each in data.of_kind("var")] == ["var_95"]
        assert "--var-level 0.99 was not used: the file itself says 95%." in data.warnings
    with pytest.raises(tc.TailcheckError, match="(?s)says 95%.*--column var=VaR"):
        dataset(bare.assign(alpha=0.05), columns={"var_99": "VaR"})
    rank = dataset(bare.assign(level=3), var_level=0.99)
    assert [each.name for each in rank.of_kind("var")] == ["var_99"]


def test_a_mapping_wins_over_the_level_in_a_header_but_not_in_silence():
    data = dataset(BASE, columns={"var_95": "var_99"})
    assert [each.name for each in data.of_kind("var")] == ["var_95"]
    assert "its header says 99%" in data.warnings[0]
    assert "--column var_99=var_99 in place of --column var_95=var_99" in data.warnings[0]


def test_one_and_five_are_tails_only_if_the_first_is_larger():
    frame = BASE[["date", "pnl"]]
    tails = dataset(frame.assign(VaR_1=2.33, VaR_5=1.64))
    assert placed(tails)["series"] | {"loss": 0} == {"loss": 0, "var_99": 2.33, "var_95": 1.64}
    with pytest.raises(tc.TailcheckError, match="not plainly a level"):
        dataset(frame.assign(VaR_1=2.33, VaR_5=5.21))


BACKWARDS = BASE[::-1].set_index("date")
COMPACT = BACKWARDS.index.strftime("%Y%m%d").astype(int)
SERIALS = (BACKWARDS.index - pd.Timestamp("1899-12-30")).days
NEWEST_FIRST = {
    "index-name row": pd.concat({"A": BACKWARDS}, axis=1).to_csv(),
    "measures above": pd.concat({"A": BACKWARDS}, axis=1).swaplevel(axis=1).to_csv(),
    "unnamed whole numbers": BACKWARDS.set_axis(COMPACT.rename(None)),
    "unnamed dates beside an unnamed column": BACKWARDS.rename_axis(None).assign(**{"": "x"}),
    "serials": BACKWARDS.set_axis(SERIALS.rename("VAL_DT")).to_csv(),
    "unix time": BACKWARDS.set_axis((SERIALS.rename("time") - 25569) * 86_400_000).to_csv(),
    "weekdays called day": BACKWARDS.rename_axis("Stichtag").assign(Day="Mon").to_csv(),
    "a counter called day": BACKWARDS.rename_axis("Close of Business")
    .assign(Day=range(1, 301))
    .to_csv(),
    "year, month and day": BACKWARDS.assign(
        Year=BACKWARDS.index.year, Month=BACKWARDS.index.month, Day=BACKWARDS.index.day
    ).to_csv(index=False),
    "beside a load time": BACKWARDS.rename_axis("x").assign(y="2030-01-01").to_csv(),
    **{
        form: BACKWARDS.rename_axis("x").to_csv(date_format=form)
        for form in (
            *(
                "%y/%m/%d",
                "%Y-%m-%d-00.00.00.000000",
                "%d-%b-%y 12.00.00.000000 AM",
                "%Y%m%dT000000",
            ),
            *("%Y-%m-%d 17:00:00.0000000 +01:00", "%Y-%m-%d 17:00:00 EST", "%b %d %Y 12:00AM"),
        )
    },
}


@pytest.mark.parametrize("case", NEWEST_FIRST)
def test_time_does_not_run_backwards(case, tmp_path):
    source = NEWEST_FIRST[case]
    if isinstance(source, pd.DataFrame):
        source.to_parquet(source := tmp_path / "data.parquet")
    data = dataset(source)
    assert data.dates.tolist() == BASE["date"].dt.date.tolist()
    assert data.columns[tc.Input.loss()] == pytest.approx(-BASE["pnl"])


def test_a_counter_that_falls_is_warned_of():
    (warning,) = dataset(BASE[::-1].drop(columns="date").rename_axis("obs").to_csv()).warnings
    assert "--column date=obs" in warning


def test_monthly_dates_are_not_taken_for_year_first():
    months = pd.date_range("2000-01-01", periods=240, freq="MS")
    text = BASE[:240].assign(date=months.strftime("%d-%m-%y")).to_csv(index=False)
    data = dataset(text, date_order="day-first")
    assert (data.dates.tolist(), data.warnings) == (months.date.tolist(), [])


@pytest.mark.parametrize("column", [0, 1, 3])
@pytest.mark.parametrize("rows", [(0, 5), (7, 8), (250, 299), (298, 300)])
def test_no_row_vanishes_between_quotes(column, rows):
    frame = BASE.copy()
    frame.insert(column, "note", "ok")
    lines = frame.to_csv(index=False).splitlines()
    for row in rows:
        lines[row] = lines[row].replace("ok", '"').replace("note", '"note')
    with pytest.raises(tc.TailcheckError, match=f"row {rows[0] + 1}: a quotation mark is not"):
        dataset("\n".join(lines))


def test_a_number_cut_by_the_sample_does_not_decide_the_decimal_mark(monkeypatch):
    text = "pnl,var_99\n" + "5,7\n" * 20 + '"-1,234",7\n5,7\n'
    for size in range(text.index("-1"), len(text)):
        monkeypatch.setattr(delimited, "_HEAD_BYTES", size)
        assert dataset(text).columns[tc.Input.loss()][20] == 1234


def test_the_row_limit_is_exact_and_comes_before_parsing(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 50)
    assert len(dataset("pit\n" + "0.5\n" * 50).dates) == 50
    monkeypatch.setattr(pd, "read_csv", None)
    with pytest.raises(tc.TailcheckError, match="limit of 50 rows"):
        dataset("pit\n" + "0.5\n" * 51)


@pytest.mark.parametrize(
    "text",
    [
        "pnl,var_99\n£1.50,$2.50\n-£1.20,$2.50\n",
        "P&L (GBP),var_99\n1.50,$2.50\n-1.20,$2.50\n",
        "pnl_gbp,var_99_usd\n1,2\n",
        "pnl,pnl_ccy,var_99,VaR currency\n1,EUR,2,EUR\n1,GBP,2,USD\n",
        "A P&L (ZAR),A VaR 99 (USD),B P&L (USD),B VaR 99 (USD)\n1,2,1,2\n",
    ],
)
def test_two_currencies_are_refused(text):
    with pytest.raises(tc.TailcheckError, match="the units differ"):
        dataset(text)


def test_desks_may_each_have_their_own_currency():
    assert dataset("desk,pnl,var_99\nA,£1,£2\nB,$1,USD 2\n").portfolios == ["A", "B"]


def test_scales_that_differ_are_converted_only_if_the_numbers_agree():
    var = tc.Input.var(0.99)
    data = dataset("P&L (USD),VaR 99% (USD k)\n-1100,1.1\n500,2.5\n")
    assert data.columns[var].tolist() == [1100, 2500]
    data = dataset("P&L,VaR 99% (USD k)\n-1.1,1.1\n0.5,2.5\n")
    assert data.columns[var].tolist() == [1.1, 2.5]
    assert "none was converted" in data.warnings[0]


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


ROWS = [["Date", "P&L", "VaR 99%"], *BASE.to_numpy().tolist()]
LOG = [[*ROWS[0], "Exception", "Loss", "Desk"], *([*row, 1, -row[1], "A"] for row in ROWS[3:9])]


def test_an_exception_log_is_never_tested_in_place_of_the_data(tmp_path):
    with pytest.raises(tc.TailcheckError, match="Choose one with --sheet"):
        dataset(workbook(tmp_path, Log=LOG, Data=ROWS))
    with pytest.raises(tc.TailcheckError, match="a second table starts here"):
        dataset(workbook(tmp_path, Data=[*LOG, [], *ROWS]))
    above = dataset(workbook(tmp_path, Data=[*(row[:4] for row in LOG), [], *ROWS]))
    assert len(above.dates) == 300
    assert "6 dated rows above the header" in above.warnings[0]


def test_a_log_with_headers_of_its_own_is_skipped(tmp_path):
    log = [
        ["No", "Date", "Comment"],
        *([n, row[0], "Market move"] for n, row in enumerate(ROWS[3:6])),
    ]
    assert len(dataset(workbook(tmp_path, Data=[*ROWS, [], ["Exception log"], *log])).dates) == 300


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (
            "Date,A pnl,A var_99,Date,B pnl,B var_99\n2024-01-02,1,2,2024-03-01,1,2\n",
            {"columns": {"date": "#1"}},
            "hold different dates",
        ),
        (
            "Date,Measure,Value\n2024-01-02,PnL,1\n2024-01-02,VaR 99,2\n",
            {"columns": {"pnl": "Value"}},
            "'Value' cannot be mapped",
        ),
        ("day,Exception 99\n1,\n2,1\n3,\n", {}, "Write 0 on the days without one"),
    ],
)
def test_what_no_option_can_mend_is_refused(text, options, cause):
    with pytest.raises(tc.TailcheckError, match=cause):
        dataset(text, **options)


def test_a_second_desk_under_the_first_is_refused(tmp_path):
    second = [ROWS[0], *([day, 2 * pnl, var] for day, pnl, var in ROWS[1:30])]
    for rows in ([*ROWS, [], ["FX"], *second], [*second, [], ["FX"], *ROWS]):
        with pytest.raises(tc.TailcheckError, match="a second table starts here"):
            dataset(workbook(tmp_path, Data=rows))


def test_a_summary_under_the_table_is_skipped_but_a_day_with_a_bad_date_is_not():
    text = BASE.to_csv(index=False)
    assert len(dataset(f"{text}\nMean,0.1,2.3\nSource: risk, unaudited, draft, v2\n").dates) == 300
    with pytest.raises(tc.TailcheckError, match="'2021-02-3O' is not a date"):
        dataset(f"{text}\n2021-02-3O,0.1,2.3\n")


def test_a_result_of_the_first_release_verifies_on_the_sheet_that_it_read(tmp_path):
    path = workbook(tmp_path, Rates=ROWS, FX=ROWS[:200])
    old = run(path, "kupiec", sheet="FX")
    del old.provenance["input"]["files"]
    old.provenance["input"]["options"]["sheet"] = None
    del old.provenance["input"]["options"]["pit_resolution"]
    assert tc.verify(old, path, registry=registry()).agrees


@pytest.mark.parametrize("model", ["ewma", "historical"])
def test_a_var_that_knows_the_day_is_warned_of_and_an_honest_one_is_not(model):
    honest = tc.forecast(EXAMPLES / "sp500_prices.csv", model=model, registry=registry())
    for start in range(0, 4000, 1000):
        frame = honest[["date", "pnl", "var_99"]][start : start + 1000]
        knowing = frame.assign(var_99=frame["var_99"].shift(-1))
        assert not any("--forecast-dated" in text for text in dataset(frame).warnings)
        assert any("--forecast-dated" in text for text in dataset(knowing).warnings)


def test_a_rate_that_fits_another_level_or_tail():
    def warnings(**columns):
        return " ".join(dataset(pd.DataFrame(columns)).warnings)

    rng = np.random.default_rng(0)
    normal, skewed = rng.normal(size=2000), rng.exponential(size=2000) - 1
    assert "fits a level of 95%" in warnings(pnl=normal, var_99=1.645)
    assert "fits a level of 99%" in warnings(pnl=normal, var_95=2.326)
    assert "--pnl-sign loss" in warnings(pnl=skewed, var_99=np.log(100) - 1)
    assert warnings(pnl=-skewed, var_99=np.log(100) - 1) == ""


def test_sound_desks_raise_no_alarm():
    rng = np.random.default_rng(0)
    scale = np.exp(0.1 * rng.normal(size=(250, 500)).cumsum(axis=0))
    assert (
        dataset({"pnl": scale * rng.normal(size=scale.shape), "var_99": 2.326 * scale}).warnings
        == []
    )


def test_yfinance_with_several_tickers_in_either_order():
    prices = np.exp(0.01 * BASE.set_index("date")["pnl"].cumsum()).rename_axis("Date")
    columns = {
        (field, ticker): prices**power
        for field, scale in (("Adj Close", 1), ("Close", 2), ("Volume", 3))
        for ticker, power in (("BP", scale), ("^GSPC", 5 * scale))
    }
    frame = pd.DataFrame(columns).rename_axis(columns=["Price", "Ticker"])
    for each in (frame, frame.swaplevel(axis=1).sort_index(axis=1)):
        found = tc.forecast(io.StringIO(each.to_csv()), model="ewma", registry=registry())
        last = found.groupby("portfolio")["pnl"].last() / (0.01 * BASE["pnl"].iloc[-1])
        assert last.to_dict() == pytest.approx({"BP": 1, "^GSPC": 5})
