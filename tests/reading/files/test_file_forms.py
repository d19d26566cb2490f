"""Every form of a file gives what the clean file gives."""

import io

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._registry.sections import InputOptions
from tests.support import normal_model, numbers, one, read, run

AMOUNTS = ["pnl", "var_975", "var_99", "es_975"]
TESTS = ("kupiec", "markov", "ZLL:window=wide", "extremal-blocks", "mcneil-frey")


def clean_frame(seed=0, portfolios=None):
    frame = normal_model(120, seed, 1.5, portfolios)
    frame[AMOUNTS] = (frame[AMOUNTS] * 1e6).round(2)
    return frame.assign(pit=frame["pit"].round(8))


CLEAN = clean_frame()
TEXT = CLEAN.to_csv(index=False)


def written(frame=CLEAN, amount="{:.2f}".format, date="%Y-%m-%d", **options):
    cells = frame.assign(
        date=frame["date"].dt.strftime(date), **{c: frame[c].map(amount) for c in AMOUNTS}
    )
    return cells.to_csv(index=False, **options)


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def with_headers(*headers):
    return CLEAN.set_axis(headers, axis=1).to_csv(index=False)


def with_currency(encoding):
    return written(amount=lambda v: f"{v:,.2f} €").encode(encoding)


SERIAL = (CLEAN["date"] - pd.Timestamp("1899-12-30")).dt.days
FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "windows-1252": with_currency("cp1252"),
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "bars": CLEAN.to_csv(index=False, sep="|"),
    "semicolons and decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "thousands with points": written(amount=european, sep=";", decimal=","),
    "thousands with commas": written(amount="{:,.2f}".format),
    "thousands with spaces": written(amount=lambda v: f"{v:,.2f}".replace(",", "\u202f")),
    "thousands with apostrophes": written(amount=lambda v: f"{v:,.2f}".replace(",", "'")),
    "dollars": written(amount=lambda v: f"{'-' * (v < 0)}${abs(v):,.2f}"),
    "currency codes": written(amount="USD {:.2f}".format),
    "brackets": written(amount=lambda v: f"(${-v:,.2f})" if v < 0 else f"${v:,.2f} "),
    "trailing minus": written(amount=lambda v: f"{abs(v):.2f}{'-' * (v < 0)}"),
    "unicode minus": TEXT.replace(",-", ",\u2212"),
    "percent": CLEAN.assign(pit=[f"{100 * v:.6f}%" for v in CLEAN["pit"]]).to_csv(index=False),
    "scientific": written(amount="{:.10E}".format),
    "titles": "VaR backtest\nDesk,Rates\n,,\n\n" + TEXT,
    "a row of units": TEXT.replace("\n", "\n,USD,USD,USD,USD,-\n", 1),
    "a rule under the header": TEXT.replace("\n", "\n---,---,---,---,---,---\n", 1),
    "sep line": "sep=;\n" + CLEAN.to_csv(index=False, sep=";"),
    "blank rows": TEXT.replace("\n2020-02", "\n\n,,,,,\n2020-02") + "\n\n",
    "blank columns": "".join(f",{line.replace(',', ',,', 1)},,\n" for line in TEXT.splitlines()),
    "spaces": TEXT.replace(",", " , "),
    "all quoted": CLEAN.to_csv(index=False, quoting=1),
    "index column": CLEAN.to_csv(),
    "unnamed dates": CLEAN.set_index("date").rename_axis(None).to_csv(),
    "comments column": CLEAN.assign(comment="fine, really\nfine").to_csv(index=False),
    "headers in words": with_headers(
        "Business Date", "P&L", "VaR_97.5", "VaR 99%", "Expected Shortfall (97,5 %)", "PIT"
    ),
    "headers with units": with_headers(
        "DATE", "Profit and Loss (USD)", "97.5% VaR", "1-day VaR(0.99)", "CVaR975", "pit value"
    ),
    "day first": written(date="%d/%m/%Y"),
    "month first": written(date="%m/%d/%Y"),
    "dots and short years": written(date="%d.%m.%y"),
    "month names": written(date="%d-%b-%y"),
    "long dates": written(date="%B %d, %Y"),
    "compact dates": written(date="%Y%m%d"),
    "times": written(date="%Y-%m-%dT23:30:00-05:00"),
    "excel serials": CLEAN.assign(date=SERIAL).to_csv(index=False),
    "newest first": CLEAN[::-1].to_csv(index=False),
}


def contents(source, **options):
    if isinstance(source, str | bytes):
        source = io.BytesIO(source.encode() if isinstance(source, str) else source)
    data = read(source, InputOptions(**options))
    columns = {
        w.name: pytest.approx(v.tolist(), rel=1e-14, nan_ok=True)
        for w, v in data.columns.items()
        if w.kind != "pit_tail"
    }
    return data.portfolios, data.offsets.tolist(), data.dates.tolist(), columns


def assert_reads_as(source, frame, **options):
    *found, columns = contents(source, **options)
    names = sorted(set(frame["portfolio"])) if "portfolio" in frame else ["series"]
    assert (found[0], found[2]) == (names, frame["date"].dt.date.tolist())
    expected = frame.drop(columns=["date", "portfolio", "pnl"], errors="ignore").assign(
        loss=-frame["pnl"]
    )
    assert expected.to_dict("list") == columns


@pytest.mark.parametrize("form", FORMS)
def test_a_text_form_gives_the_clean_result(form, tmp_path):
    content = FORMS[form]
    (tmp_path / "data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    assert_reads_as(content, CLEAN)
    found = run(tmp_path / "data.csv", *TESTS[:3], simulations=19)
    assert numbers(found) == numbers(run(CLEAN, *TESTS[:3], simulations=19))


@pytest.mark.parametrize("seed", range(40))
def test_generated_tables_survive_any_mix_of_dialects(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    frame = clean_frame(seed, pick(None, ["Crédit; EU", "Rates, US"]))
    for column in [*AMOUNTS, "pit"]:
        frame.loc[rng.random(len(frame)) < pick(0, 0.02), column] = np.nan
    decimal, group = pick((".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'"))
    negative, positive = pick(("-{}", "{}"), ("({})", "{}"), ("-£{}", "£{}"), ("-{} €", "+{} €"))
    blank = pick("", "NA", "#N/A", "-")

    def amount(value):
        digits = f"{abs(value):,.2f}".translate({ord(","): group, ord("."): decimal})
        return blank if np.isnan(value) else (negative if value < 0 else positive).format(digits)

    text = written(
        pick(frame, frame[::-1], frame.sample(frac=1, random_state=seed)),
        amount,
        pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y"),
        sep=pick(",", ";", "\t"),
        decimal=decimal,
        na_rep=blank,
        lineterminator=pick("\n", "\r\n"),
    )
    assert_reads_as(
        (pick("", "Report\n\n") + text).encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        frame,
    )


def test_excel_on_any_sheet(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Report on": ["VaR"]}).to_excel(book, sheet_name="Cover", index=False)
        CLEAN.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=2)
    assert_reads_as(path, CLEAN)
    other = clean_frame(1)
    with pd.ExcelWriter(path, mode="a") as book:
        other.to_excel(book, sheet_name="More", index=False)
        other.astype(object).replace({other["pnl"][4]: "oops"}).to_excel(
            book, sheet_name="Bad", startrow=1, index=False
        )
    assert_reads_as(path, other, sheet="More")
    assert_reads_as(path, CLEAN, sheet=2)
    for sheet, cause in (
        (None, "Choose one with --sheet"),
        ("Mor", "Did you mean 'More'"),
        ("Bad", "row 7, column 'pnl': 'oops'"),
    ):
        with pytest.raises(tc.TailcheckError, match=cause):
            contents(path, sheet=sheet)


def test_parquet_frames_and_arrays(tmp_path):
    CLEAN.set_index("date").to_parquet(tmp_path / "data.parquet")
    zoned = CLEAN.assign(date=CLEAN["date"].dt.tz_localize("Asia/Tokyo"))
    arrays = {name: CLEAN[name].to_numpy() for name in CLEAN}
    for source in (
        tmp_path / "data.parquet",
        CLEAN.set_index("date"),
        CLEAN.convert_dtypes(),
        zoned,
        arrays,
        CLEAN.to_records(index=False),
        CLEAN.astype(str),
    ):
        assert_reads_as(source, CLEAN)


def test_a_frame_is_left_as_it_was():
    frame = CLEAN.assign(var_99=-CLEAN["var_99"])
    before = frame.copy()
    run(frame, *TESTS, forecast_dated="previous-day")
    pd.testing.assert_frame_equal(frame, before)


LONG = clean_frame(portfolios=["Desk 1", "Desk 2"])
WIDE = LONG.pivot(index="date", columns="portfolio")


@pytest.mark.parametrize(
    "pattern",
    [
        "{name}_{measure}",
        "{measure}_{name}",
        "{name} {measure}",
        "{name}.{measure}",
        "{measure} ({name})",
    ],
)
def test_wide_form(pattern):
    headers = [pattern.format(measure=measure, name=name) for measure, name in WIDE.columns]
    assert_reads_as(WIDE.set_axis(headers, axis=1).to_csv(), LONG)


def test_wide_form_with_names_on_a_row_of_their_own():
    grouped = WIDE.swaplevel(axis=1).sort_index(axis=1)
    rows = grouped.to_csv(header=False)
    measures = ",".join(measure for _, measure in grouped.columns)
    assert_reads_as(f",Desk 1,,,,,Desk 2,,,,\ndate,{measures}\n{rows}", LONG)
    assert_reads_as(grouped, LONG)
    assert_reads_as(WIDE, LONG)


def test_long_form_in_any_order_and_two_dimensional_arrays():
    assert_reads_as(
        LONG.sort_values("date").rename(columns={"portfolio": "Desk"}).to_csv(index=False), LONG
    )
    arrays = {"pnl": WIDE["pnl"].to_numpy(), "var_99": CLEAN["var_99"].to_numpy()}
    assert [row[2:] for row in numbers(run(arrays, "markov"))] == [
        row[2:] for row in numbers(run(LONG, "markov"))
    ]


def test_one_pnl_for_several_models_and_other_measures_are_not_portfolios():
    frame = CLEAN[["date", "pnl"]].assign(
        hs_var_99=CLEAN["var_99"], ewma_var_99=2 * CLEAN["var_99"]
    )
    assert [result.series for result in run(frame, "kupiec")] == ["ewma", "hs"]
    assert_reads_as(CLEAN.assign(**{"Stressed VaR 99": 1.0, "Cumulative PnL": 2.0}), CLEAN)


def test_portfolio_names_stay_as_written():
    frame = clean_frame(portfolios=["007", "7", "NA"])
    assert contents(frame.to_csv(index=False))[0] == ["007", "7", "NA"]


@pytest.mark.parametrize(
    "words", [("TRUE", "FALSE"), ("true", "false"), ("Yes", "No"), ("1.0", "0")]
)
def test_hits_in_words(words):
    hits = CLEAN["pit"] > 0.99
    text = CLEAN[["date"]].assign(**{"Exception 99%": np.where(hits, *words)}).to_csv(index=False)
    assert one(io.StringIO(text), "markov").statistic == one(CLEAN, "markov").statistic


CONVENTIONS = {
    "mapping": (
        CLEAN.rename(columns={"pnl": "Ergebnis", "var_99": "Risiko", "date": "Tag"}),
        {"columns": {"pnl": "ergebnis", "var_99": "Risiko", "date": "Tag"}},
    ),
    "mapping beats a usual name": (
        CLEAN.assign(clean=CLEAN["pnl"], pnl=1.0),
        {"columns": {"pnl": "clean"}},
    ),
    "bare levels": (
        CLEAN.rename(columns={"var_99": "VaR", "es_975": "ES"}),
        {"var_level": 0.99, "es_level": 0.975},
    ),
    "loss column": (CLEAN.assign(pnl=-CLEAN["pnl"]).rename(columns={"pnl": "Loss"}), {}),
    "pnl that is a loss": (CLEAN.assign(pnl=-CLEAN["pnl"]), {"pnl_sign": "loss"}),
    "negative var": (CLEAN.assign(**{c: -CLEAN[c] for c in AMOUNTS[1:]}), {}),
    "declared negative var": (
        CLEAN.assign(**{c: -CLEAN[c] for c in AMOUNTS[1:]}),
        {"var_sign": "negative"},
    ),
    "us p-values": (
        CLEAN.assign(pit=1 - CLEAN["pit"]).rename(columns={"pit": "p-value"}),
        {"pit_direction": "pnl"},
    ),
    "ignored column": (CLEAN.assign(VaR=1.0), {"ignore": ["VaR"]}),
}


@pytest.mark.parametrize("name", CONVENTIONS)
def test_a_convention_by_keyword_flag_and_registry(name, command, tmp_path):
    frame, options = CONVENTIONS[name]
    path, registry = tmp_path / "data.csv", tmp_path / "registry.yaml"
    frame.to_csv(path, index=False)
    registry.write_text(f"input: {options}\n")
    flags = [
        f"--{key.replace('_', '-')}={value}"
        for key, value in options.items()
        if key not in ("columns", "ignore")
    ]
    flags += [f"--column={key}={header}" for key, header in options.get("columns", {}).items()]
    flags += [f"--ignore={header}" for header in options.get("ignore", ())]
    printed = command(
        "run",
        path,
        *flags,
        *(f"--test={test}" for test in TESTS),
        "--simulations=199",
        "--format=csv",
    )
    expected = pytest.approx([result.statistic for result in run(CLEAN, *TESTS)])
    assert pd.read_csv(io.StringIO(printed.out))["statistic"].tolist() == expected
    for results in (run(path, *TESTS, **options), run(path, *TESTS, registry=registry)):
        assert [result.statistic for result in results] == expected


def test_forecasts_dated_a_day_early():
    frame = LONG.drop(columns="pit").assign(
        var_99=lambda f: f["var_99"] * np.linspace(1, 1.001, 240)
    )
    early = frame.assign(**{c: frame.groupby("portfolio")[c].shift(-1) for c in AMOUNTS[1:]})
    for policy in ("skip", "violation", "refuse"):
        source = early.fillna(9e9) if policy == "refuse" else early
        assert_reads_as(source, frame.drop([0, 120]), forecast_dated="previous-day", missing=policy)


def test_a_pit_near_zero_keeps_its_digits_when_turned_round():
    data = read({"pit": [1e-30, 0.5]}, InputOptions(pit_direction="pnl"))
    assert data.sample(data.held[0], np.array([0]), 2).tail_probability[0, 0] == 1e-30


GAPPY = TEXT.replace(f",{CLEAN['pnl'][3]},", ",#N/A,").replace(f",{CLEAN['pit'][5]}\n", ",-\n")


def test_a_gap_is_skipped_reported_and_kept_to_its_column():
    results = run(io.StringIO(GAPPY), "kupiec", "ZU", "mcneil-frey")
    for result, lost in zip(results, (3, 5, 3), strict=True):
        assert numbers([result]) == numbers(run(CLEAN.drop(lost), result.test))
    assert [w.partition(".")[0] for w in results.warnings] == [
        "The P&L is missing on 1 day (2020-01-06)",
        "pit is missing on 1 day (2020-01-08)",
    ]


def test_a_gap_can_be_a_violation_or_a_refusal():
    counted = one(io.StringIO(GAPPY), "kupiec", missing="violation")
    assert (counted.n, counted.details["observed"]) == (
        120,
        one(CLEAN.drop(3), "kupiec").details["observed"] + 1,
    )
    with pytest.raises(tc.TailcheckError, match="row 5, column 'pnl'.*policy is to refuse"):
        run(io.StringIO(GAPPY), "kupiec", missing="refuse")


def test_a_portfolio_without_var_falls_back_on_its_pit():
    frame = LONG.assign(var_99=LONG["var_99"].where(LONG["portfolio"] == "Desk 1"))
    assert numbers(run(frame, "kupiec", "cusum")) == numbers(run(LONG, "kupiec", "cusum"))


def test_a_stray_byte_in_utf8_is_refused_and_does_not_split_a_portfolio(tmp_path):
    path = tmp_path / "stray.csv"
    path.write_bytes("portfolio,pit\nZürich,0.2\nZürich,0.7\n".encode() + b"Z\xfcrich,0.4\n")
    with pytest.raises(tc.TailcheckError, match=r"line 4 is not.*--encoding"):
        run(path, "BIN")


def test_names_that_rest_on_a_guessed_encoding_get_a_warning(tmp_path):
    path = tmp_path / "old.csv"
    path.write_bytes("portfolio,pit\nZürich,0.2\nZürich,0.7\n".encode("cp1252"))
    assert any("Windows-1252" in text and "Zürich" in text for text in run(path, "BIN").warnings)
