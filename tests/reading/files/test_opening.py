"""Data, vectors, holidays and weights are opened in one way, under the same guards."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._reading.derived.vectors import with_weights_listed
from tailcheck._reading.files import delimited, frames
from tailcheck._reading.files.readers import Readers
from tailcheck._reading.read import Reading
from tailcheck._registry.sections import InputOptions
from tests.support import DATA, strict_json

DAYS, COUNT, DESKS = 12, 40, ["FX", "Zürich"]
DATES = pd.bdate_range("2024-01-15", periods=DAYS).strftime("%Y-%m-%d")
MOVES = (100 * np.random.default_rng(0).standard_normal((2 * DAYS, COUNT + 1))).round(2)
LABELS = pd.DataFrame({"date": np.tile(DATES, 2), "desk": np.repeat(DESKS, DAYS)})
PNL = LABELS.assign(pnl=MOVES[:, 0])
WIDE = LABELS.join(pd.DataFrame(MOVES[:, 1:]).add_prefix("s"))
VAR = np.quantile(-MOVES[:, 1:], 0.975, axis=1, method="weibull")
JSON_LINES = tc.Reader(
    name="json-lines",
    description="",
    accepts=lambda source: source.content.startswith(b'{"'),
    read=lambda source: pd.read_json(io.BytesIO(source.content), lines=True, precise_float=True),
    suffixes=[".jsonl"],
)


@pytest.fixture(autouse=True)
def _vectors_come_in_several_pieces(monkeypatch, tmp_path):
    monkeypatch.setattr(delimited, "PIECE", 2**11)
    monkeypatch.setattr(frames, "_CELLS_AT_A_TIME", 2**9)
    monkeypatch.chdir(tmp_path)


def read(source=PNL, readers=(JSON_LINES,), **options):
    return Reading(InputOptions(**options), (), readers).read(source)


def text(frame, encoding="utf-8", **options):
    return frame.to_csv(index=False, **options).encode(encoding)


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def xlsx(sheets, **options):
    with pd.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False, **options)
    return stream.getvalue()


def ods(frame, attributes=""):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        inside = f"office:value-type={kind} {attributes}><text:p>{value}</text:p>"
        return f"<table:table-cell {inside}</table:table-cell>"

    rows = [frame.columns, *frame.to_numpy()]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f'<content><table:table table:name="One">{body}</table:table></content>',
        }
    )


def by_desk(frame, form=text, name="part.csv"):
    return {f"desk={d}/{name}": form(own.drop(columns="desk")) for d, own in frame.groupby("desk")}


def in_parts(frame):
    days = pd.to_datetime(frame["date"]).dt
    return frame.drop(columns="date").assign(year=days.year, month=days.month, day=days.day)


def saved(content, name="given"):
    """Bytes are a file, and a dict of them a folder."""
    files = content if isinstance(content, dict) else {"": content}
    for member, own in files.items():
        Path(name, member).parent.mkdir(parents=True, exist_ok=True)
        Path(name, member).write_bytes(own)
    return name


COVER = pd.DataFrame({"Report": ["For the risk committee"]})
CONTAINERS = {
    "gzip": lambda f: gzip.compress(text(f)),
    **{f"bzip2, level {n}": lambda f, n=n: bz2.compress(text(f), n) for n in range(1, 10)},
    "xz": lambda f: lzma.compress(text(f)),
    "zip": lambda f: zipped({"a.csv": text(f)}),
    "zip with a folder entry": lambda f: zipped({"out/": b"", "out/a.csv": text(f)}),
    "zip of several": lambda f: zipped({"a.csv": text(f[:5]), "b.csv": text(f[5:]), "c.pdf": b""}),
    "zip of desk folders": lambda f: zipped(by_desk(f)),
    "gzip in a zip": lambda f: zipped({"a.csv.gz": gzip.compress(text(f))}),
    "zip in a gzip": lambda f: gzip.compress(zipped({"a.csv": text(f)})),
    "folder": lambda f: {"a.csv": text(f[:5]), "old/b.csv": text(f[5:]), "_SUCCESS": b""},
    "desk folders": by_desk,
    "desk folders of Parquet": lambda f: by_desk(f, pd.DataFrame.to_parquet, "0.parquet"),
    "year folders": lambda f: {"year=2024/a.csv": text(f)},
    "Parquet": lambda f: f.to_parquet(row_group_size=10),
    "packed Parquet": lambda f: gzip.compress(f.to_parquet()),
    "xlsx": lambda f: xlsx({"One": f}),
    "xlsx with a cover": lambda f: xlsx({"Cover": COVER, "One": f}),
    "xlsx away from the corner": lambda f: xlsx({"One": f}, startrow=3, startcol=2),
    "xlsx in a zip": lambda f: zipped({"a.xlsx": xlsx({"One": f})}),
    "ods": ods,
    "a plugin's format": lambda f: {"a.jsonl": f.to_json(orient="records", lines=True).encode()},
    "byte-order mark": lambda f: text(f, "utf-8-sig"),
    "UTF-16 with tabs": lambda f: text(f, "utf-16", sep="\t"),
    "UTF-16 without a mark": lambda f: text(f, "utf-16-be", sep="|"),
    "Windows-1252 with semicolons": lambda f: text(f, "cp1252", sep=";", decimal=","),
    "old Mac line ends": lambda f: text(f, lineterminator="\r"),
    "a separator after each row": lambda f: re.sub(rb"(\d)\n(?=2024)", rb"\1,\n", text(f)),
    "titles": lambda f: b"Risk; export\nDate:,2024-08-01\n\n" + text(f),
    "a title that says loss": lambda f: b"Risk\n,,Loss\n" + text(f),
    "a note below": lambda f: text(f) + b"\nSource: the risk engine\n",
    "year, month and day": lambda f: text(in_parts(f)[["year", "month", "day", *f.columns[1:]]]),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_of_data_holds_vectors_too(container):
    pnl, vectors = (saved(CONTAINERS[container](f), n) for f, n in ((PNL, "pnl"), (WIDE, "wide")))
    data = read(pnl, vectors=[vectors])
    assert data.portfolios == DESKS
    assert data.columns[tc.Input.loss()].tolist() == (-PNL["pnl"]).tolist()
    assert data.columns[tc.Input.var(0.975)] == pytest.approx(VAR, rel=1e-12)


LISTS = [name for name in CONTAINERS if re.fullmatch(r"xz|zip|xlsx|ods|Parquet|.*plugin.*", name)]


@pytest.mark.parametrize("container", LISTS)
def test_holidays_and_weights_come_in_them_too(container):
    holidays = saved(CONTAINERS[container](pd.DataFrame({"date": DATES[3:5]})), "holidays")
    data = read(PNL[~PNL["date"].isin(DATES[2:5])], holidays=holidays)
    assert data.absent_days["FX"].astype(str).tolist() == [DATES[2]]
    weights = saved(CONTAINERS[container](pd.DataFrame({"weight": [0.5, 0.25]})), "weights")
    options = with_weights_listed(InputOptions(scenario_weights=weights), Readers([JSON_LINES]))
    assert options.scenario_weights == (0.5, 0.25)


@pytest.mark.parametrize(
    "content",
    [b"0.5\n2\n", b"0,5\n2,0\n", b"w\n0,5\n2\n", xlsx({"One": pd.Series([0.5, 2])}, header=False)],
    ids=["points", "commas", "header", "xlsx"],
)
def test_the_first_weight_is_not_taken_for_a_header(content):
    options = with_weights_listed(InputOptions(scenario_weights=saved(content)), Readers())
    assert options.scenario_weights == (0.5, 2)


def test_weights_beside_other_columns_are_refused():
    with pytest.raises(tc.TailcheckError, match="not one column of weights"):
        read(vectors=["x"], scenario_weights=saved(b"scenario,weight\n1,0.5\n2,0.5\n"))


def test_a_holiday_whose_name_could_be_a_header_loses_none_above_it():
    holidays = saved(f"{DATES[2]},Carnival\n{DATES[3]},Day\n{DATES[4]},Carnival\n".encode())
    assert not read(PNL[~PNL["date"].isin(DATES[2:5])], holidays=holidays).absent_days


def with_formulas(frame, columns, stored):
    """As a program writes them that cannot calculate: with no result, or with 0."""
    book = zipfile.ZipFile(io.BytesIO(xlsx({"One": frame.assign(**dict.fromkeys(columns, "=1"))})))
    parts = {name: book.read(name) for name in book.namelist()}
    return zipped(
        {n: re.sub(rb"</f><v ?(/>|></v>)", b"</f>" + stored, x) for n, x in parts.items()}
    )


NAMED = WIDE.rename(columns=lambda name: re.sub(r"\d", lambda n: "abcdefghij"[int(n[0])], name))


@pytest.mark.parametrize("stored", [b"", b"<v>0</v>"])
@pytest.mark.parametrize(
    ("frame", "first"), [(WIDE, 22), (WIDE, 2), (NAMED, 22)], ids=["half", "all", "named"]
)
def test_uncalculated_formulas_are_not_scenarios_of_zero(frame, first, stored):
    with pytest.raises(tc.TailcheckError, match="row 2, column 's.*never calculated"):
        read(vectors=[saved(with_formulas(frame, frame.columns[first:], stored))])


def test_a_model_of_uncalculated_formulas_is_not_passed_over():
    models = PNL.assign(hs_var_99=300.0, garch_var_99=0.0)
    with pytest.raises(tc.TailcheckError, match="'garch_var_99'.*never calculated"):
        read(saved(with_formulas(models, ["garch_var_99"], b"")))


def test_workbooks_whose_formulas_cannot_be_checked_say_so():
    def is_told(source, **options):
        return any("Save it as xlsx" in each for each in read(source, **options).warnings)

    formula = 'table:formula="of:=1"'
    assert is_told(DATA / "feeds/13_uncalculated.xls")
    assert is_told(saved(ods(PNL, formula)))
    assert is_told(PNL, vectors=[saved(ods(WIDE, formula))])
    assert not is_told(saved(ods(PNL)))


@pytest.mark.parametrize("sheet", [None, "FX"])
def test_several_sheets_of_vectors_are_refused_as_such(sheet):
    book = saved(xlsx({"FX": WIDE[:DAYS], "Other": WIDE.iloc[DAYS:, :9]}))
    with pytest.raises(tc.TailcheckError, match=r"^given has several sheets: 'FX', 'Other'\. Save"):
        read(vectors=[book], sheet=sheet)


LINES = text(WIDE).splitlines(keepends=True)
REFUSED = {
    "HTML or XML": b"<html><table>" + text(WIDE),
    "tar archive": bytes(257) + b"ustar",
    "cannot be unpacked": gzip.compress(text(WIDE))[:-200],
    "packed too many times": gzip.compress(gzip.compress(gzip.compress(text(WIDE)))),
    "NUL bytes": text(WIDE) + b"\0",
    "partly UTF-8": text(WIDE[::-1]) + text(WIDE[-1:], "cp1252", header=False),
    "row 24: .* has 43 fields": b"".join([*LINES[:23], LINES[23][:-1] + b",7\n", LINES[24]]),
    "row 21: a quotation mark": b"".join([*LINES[:20], b'"', *LINES[20:]]),
    "is empty": b"",
}


@pytest.mark.parametrize("message", REFUSED)
def test_the_guards_of_text_hold_in_every_piece(message):
    with pytest.raises(tc.TailcheckError, match=message):
        read(vectors=[saved(REFUSED[message])])


def test_large_vectors_are_not_read_whole_for_a_plugin_that_does_not_name_their_ending():
    offered = []
    curious = tc.Reader(name="x", description="", accepts=offered.append, read=print)
    read(readers=[curious], vectors=[saved(text(WIDE), "large.csv")])
    read(readers=[curious], vectors=[saved(text(WIDE[:2]), "small.csv")])
    assert [source.name for source in offered] == ["small.csv"]


def test_vectors_that_change_meanwhile_are_refused():
    def touch(source):
        source.path.write_bytes(source.content + b"\n")

    meddler = tc.Reader(name="x", description="", accepts=touch, read=print)
    with pytest.raises(tc.TailcheckError, match="changed while it was being read"):
        read(readers=[meddler], vectors=[saved(text(WIDE[:2]))])


@pytest.mark.parametrize("vectors", ["09_vectors", "10_vectors_title.xlsx"])
def test_feeds_of_vectors_in_desk_folders_and_under_a_title(vectors, command):
    feeds = DATA / "feeds"
    parts = {d: pd.read_csv(feeds / f"09_vectors/desk={d}/part-0.csv", index_col=0) for d in "AB"}
    scenarios = pd.concat(parts, names=["desk"])
    if vectors.endswith("xlsx"):
        scenarios = pd.read_excel(feeds / vectors, header=2, index_col=[1, 0], engine="calamine")
    pnl = pd.read_csv(feeds / "09_pnl.csv", index_col=["desk", "date"])["pnl"]
    var = np.quantile(-scenarios.loc[pnl.index], 0.99, axis=1, method="weibull")
    found = read(feeds / "09_pnl.csv", vectors=[str(feeds / vectors)])
    assert found.columns[tc.Input.var(0.99)] == pytest.approx(var)
    arguments = "--vectors", feeds / vectors, "--battery=basel", "--format=json"
    verdicts = strict_json(command("run", feeds / "09_pnl.csv", *arguments).out)["verdicts"]
    assert [(each["series"], each["days"]) for each in verdicts] == [
        *pnl.groupby("desk").size().items()
    ]
