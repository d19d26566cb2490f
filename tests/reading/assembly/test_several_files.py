"""Alike files are stacked, and others joined."""

import bz2
import gzip
import hashlib
import lzma
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tailcheck as tc
from tailcheck._base import limits
from tests.reading.support import advice, backtest
from tests.support import normal_model, numbers, registry, run

BOOK = normal_model(120, scale=1.5, portfolios=["FX", "Rates"])[
    ["date", "portfolio", "pnl", "var_99"]
]
BOOK["pnl"] = BOOK["pnl"].round(4)
PNL, VAR = BOOK.drop(columns="var_99"), BOOK.drop(columns="pnl")
EARLY = BOOK["date"] < "2020-03-01"


def counts_of(frame):
    return {
        name: (len(own), {0.99: int((-own["pnl"] > own["var_99"]).sum())})
        for name, own in frame.groupby("portfolio")
    }


def wide(frame, measure):
    return (
        frame.pivot(index="date", columns="portfolio")[measure]
        .add_suffix(f"_{measure}")
        .reset_index()
    )


@pytest.fixture
def save(tmp_path):
    def saved(*frames, **options):
        paths = [tmp_path / f"part{number}.csv" for number in range(len(frames))]
        for frame, path in zip(frames, paths, strict=True):
            frame.to_csv(path, index=False, **options)
        return paths

    return saved


ARRANGEMENTS = {
    "by period, newest first": [BOOK[~EARLY], BOOK[EARLY]],
    "by desk": [own for _, own in BOOK.groupby("portfolio")],
    "overlapping": [BOOK[:150], BOOK[100:]],
    "other headers": [
        BOOK[EARLY],
        BOOK[~EARLY].set_axis(["COB", "Desk", "P&L", "VaR 99%"], axis=1),
    ],
    "joined": [PNL, VAR[::-1]],
    "stacked and joined": [PNL[EARLY], VAR, PNL[~EARLY]],
    "long with wide": [PNL, wide(VAR, "var_99")],
    "wide with long": [wide(PNL, "pnl"), VAR],
    "wide with wide": [wide(PNL, "pnl"), wide(VAR, "var_99")],
}


@pytest.mark.parametrize("case", ARRANGEMENTS)
def test_parts_give_the_whole(case, save, command, tmp_path):
    paths = save(*ARRANGEMENTS[case])
    assert backtest(command, *paths).counts == counts_of(BOOK)
    assert backtest(command, tmp_path).counts == counts_of(BOOK)
    assert numbers(run(ARRANGEMENTS[case], "markov")) == numbers(run(BOOK, "markov"))


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%y-%m-%d"])
def test_daily_files_settle_their_dates_together(form, save):
    days = [own for _, own in BOOK[EARLY].groupby("date")]
    verdict = run(save(*days, date_format=form), "kupiec").verdicts[0]
    assert (verdict.days, verdict.first, verdict.last) == (43, "2020-01-01", "2020-02-28")


def test_a_pnl_for_each_desk_serves_its_models(save, command):
    models = pd.concat([VAR.assign(model="hs"), VAR.assign(model="mc", var_99=1.0)])
    expected = {f"{name}/hs": found for name, found in counts_of(BOOK).items()}
    expected |= {f"{name}/mc": found for name, found in counts_of(BOOK.assign(var_99=1)).items()}
    assert backtest(command, *save(PNL, models)).counts == expected


def test_a_conflict_names_both_cells(save):
    changed = BOOK[100:].assign(pnl=lambda own: own["pnl"].where(own.index != 110, 7.0))
    with pytest.raises(tc.TailcheckError, match=r"'FX' on 2020-06-03.*part0.csv, row 112.*row 12,"):
        run(save(BOOK[:150], changed), "kupiec")


def test_a_file_for_each_desk_is_named_by_following_the_advice(tmp_path, command):
    for name, own in BOOK.groupby("portfolio"):
        own.drop(columns="portfolio").to_csv(tmp_path / f"{name}.csv.gz", index=False)
    flags = advice(backtest(command, tmp_path).err, "--column")
    assert backtest(command, tmp_path, *flags).counts == counts_of(BOOK)


def test_a_folder_for_each_desk(tmp_path, command):
    for name, own in BOOK.groupby("portfolio"):
        (tmp_path / name).mkdir()
        own.drop(columns="portfolio").to_csv(tmp_path / name / "bt.csv", index=False)
    found = backtest(command, tmp_path, "--column", "portfolio=@file").counts
    assert found == {f"{name}/bt": counts for name, counts in counts_of(BOOK).items()}


@pytest.mark.parametrize(
    ("first", "second", "scale"), [("", " (USD)", 1), (" (USD)", " (USD m)", 1e-6)]
)
def test_a_unit_that_changes_between_files_makes_no_second_series(
    first, second, scale, save, command
):
    one = BOOK[:120].set_index("date")[["pnl", "var_99"]]
    parts = one[:50].add_suffix(first), (scale * one[50:]).add_suffix(second)
    found = backtest(command, *save(*(part.reset_index() for part in parts))).counts
    assert found == {"series": counts_of(BOOK)["FX"]}


def test_days_that_do_not_match_are_named_and_gaps_inside_stay_missing(save):
    paths = save(PNL, VAR.drop([0, 1, 50, 119]))
    results = run(paths, "kupiec")
    # The first two days are left out. The last stays, since the other desk goes on.
    assert (results.verdicts[0].days, results.results[0].n) == (118, 116)
    assert "do not match on 4 days (FX 2020-01-01" in " ".join(results.warnings)
    counted = run(paths, "kupiec", missing="violation").results[0]
    assert counted.n == 120
    with pytest.raises(tc.TailcheckError, match="var_99 is missing on 4 days"):
        run(paths, "kupiec", missing="refuse")


def test_a_desk_in_only_one_file_gets_no_verdict(save):
    results = run(save(PNL, VAR[:120]), "kupiec")
    assert [(each.series, each.reject is None) for each in results.verdicts] == [
        ("FX", False),
        ("Rates", True),
    ]
    assert "var_99 is empty in Rates." in results.warnings


def test_forecasts_dated_a_day_early_in_their_own_file(save):
    one = BOOK[:120].drop(columns="portfolio").assign(var_99=np.linspace(1, 2, 120))
    early = one[["date"]].assign(var_99=one["var_99"].shift(-1))[:-1]
    found = run(save(one[["date", "pnl"]][1:], early), "markov", forecast_dated="previous-day")
    assert numbers(found) == numbers(run(one[1:], "markov"))


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([PNL, VAR.drop(columns="date")], "no date column"),
        ([PNL, VAR[:120].drop(columns="portfolio")], "belongs to none of them"),
        ([BOOK[:120], BOOK[120:].drop(columns="portfolio")], "belongs to none of them"),
        ([PNL[EARLY], VAR[~EARLY]], "no day has both"),
        ([PNL.assign(Book="x"), VAR], "names its portfolios by"),
        ([BOOK, pd.DataFrame({"name": ["x"], "size": [1]})], "part1.csv: no usable column"),
        (
            [
                PNL.rename(columns={"pnl": "pnl (GBP)"}),
                VAR.rename(columns={"var_99": "var_99 (USD)"}),
            ],
            "units differ",
        ),
    ],
)
def test_files_that_do_not_belong_together(frames, cause, save):
    with pytest.raises(tc.TailcheckError, match=cause):
        run(save(*frames), "kupiec")


def test_provenance_and_verify_cover_every_file(save, command, tmp_path):
    paths = save(PNL, VAR)
    results = run(paths, "kupiec")
    assert results.provenance["input"]["files"] == [
        {"name": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        for path in paths
    ]
    results.save(tmp_path / "result.json")
    assert command("verify", tmp_path / "result.json", *paths[::-1]).status == 0
    assert command("verify", tmp_path / "result.json", tmp_path).status == 0
    save(PNL, VAR.assign(var_99=VAR["var_99"] + 1e-9))
    (difference,) = tc.verify(results, paths, registry=registry()).data
    assert difference.startswith("the SHA-256 of part1.csv was")


def test_no_file_of_a_folder_is_written_over_or_passed_over_in_silence(save, command, tmp_path):
    paths = save(PNL, VAR)
    (tmp_path / "notes.docx").write_text("x")
    assert "is an input of this run" in command("run", tmp_path, "-o", paths[1]).err
    assert "notes.docx" in " ".join(run(tmp_path, "kupiec").remarks)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed(pack, tmp_path, command):
    (tmp_path / "data").write_bytes(pack(BOOK.to_csv(index=False).encode()))
    assert backtest(command, tmp_path / "data").counts == counts_of(BOOK)


def test_an_archive_is_a_folder_within_the_size_limit(tmp_path, command, monkeypatch):
    with zipfile.ZipFile(tmp_path / "book.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("in/pnl.csv", PNL.to_csv(index=False))
        archive.writestr("in/var.csv", VAR.to_csv(index=False))
        archive.writestr("__MACOSX/in/._var.csv", b"\0")
    assert backtest(command, tmp_path / "book.zip").counts == counts_of(BOOK)
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    assert "larger than the limit" in backtest(command, tmp_path / "book.zip").err


def test_a_partitioned_parquet_folder(tmp_path, command):
    BOOK.to_parquet(tmp_path / "book", partition_cols=["portfolio"])
    (tmp_path / "book/_SUCCESS").touch()
    assert backtest(command, tmp_path / "book").counts == counts_of(BOOK)


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).lazy(),
        pa.Table.from_pandas,
        lambda frame: pa.Table.from_pandas(frame).combine_chunks().to_batches()[0],
    ],
)
def test_polars_and_arrow(convert):
    frame = BOOK.assign(date=BOOK["date"].dt.date, pnl=BOOK["pnl"].where(BOOK.index != 3))
    assert numbers(run(convert(frame), "markov")) == numbers(run(frame, "markov"))
