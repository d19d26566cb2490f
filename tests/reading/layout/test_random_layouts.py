"""A known dataset, written in a random layout, comes back as it was or is refused."""

import csv
import gzip
import io
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._reading.inspection import pinned_options
from tailcheck._reading.read import Reading
from tailcheck._registry.configuration import configuration_of
from tailcheck._registry.sections import InputOptions
from tests.support import registry

DAYS = 45
DESK_NAMES = [
    *("A", "C", "T", "H", "Desk A", "Desk C", "Desk 1", "Desk 95", "Rates", "Rates EU", "ES", "PL"),
    *("EUR", "USD", "NA", "007", "1", "5", "Crédit", "金利", "Loss", "Return", "Mean Reversion"),
    *("Hit", "Actual", "Daily", "FX_spot", "S&P 500", "Book", "K", "Limit", "10d"),
]
MODEL_NAMES = ["hs", "t", "c", "garch", "garch_t", "GARCH-t", "hs_250", "ewma", "A", "Normal", "2"]
PNL_WORDS = ["pnl", "P&L", "PnL", "Return", "pl", "Actual P&L"]
VAR_WORDS = ["var_{}", "VaR {}%", "VaR{}", "VaR({}%)", "{}% VaR", "Value at Risk {}"]
DATE_HEADERS = ["date", "Date", "COB_DT", "Business Date", "", "Tag"]
DATE_FORMATS = [
    *("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%y-%m-%d", "%d%b%Y:00:00:00"),
    *("%Y-%m-%d 00:00:00+00", "%d-%b-%y"),
]


class Case:
    """The truth is a P&L for each desk, and a VaR for each desk, model and level."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        shape = self.pick("desks", "models", "both")
        self.desks = self.some(DESK_NAMES) if shape != "models" else [None]
        self.models = self.some(MODEL_NAMES) if shape != "desks" else [None]
        self.levels = self.pick([99], [95, 99])
        self.dates = pd.bdate_range(f"20{rng.integers(10, 25)}-03-01", periods=DAYS)
        self.pnl = {desk: rng.normal(0, 1e4, DAYS).round(2) for desk in self.desks}
        self.var = {
            (desk, model, level): rng.uniform(level * 250, level * 260, DAYS).round(2)
            for desk in self.desks
            for model in self.models
            for level in self.levels
        }
        self.pnl_word, self.var_word = self.pick(*PNL_WORDS), self.pick(*VAR_WORDS)
        self.unit, self.var_sign = self.pick("", "", " (USD)", " (CAD '000)"), self.pick(1, -1)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some(self, names):
        return [str(name) for name in self.rng.choice(names, self.rng.integers(2, 5), False)]

    def long(self):
        """Columns as (header rows, values)."""
        by_level, by_model = self.pick(True, False), self.pick(True, False) or self.models == [None]
        level_of = self.pick(lambda n: n / 100, "{}%".format, lambda n: round(1 - n / 100, 2))
        model_header, level_header = self.pick("model", "Method"), self.pick("level", "alpha")
        desk_header, rows = self.pick("desk", "Book", "portfolio", "Entity"), {}
        for (desk, model, level), var in self.var.items():
            key = (desk, model if by_model else None, level if by_level else None)
            measure = "VaR" if by_level else self.var_word.format(level)
            columns = rows.setdefault(key, {"@date": self.dates})
            columns |= {desk_header: desk} if desk else {}
            columns |= {model_header: model} if model and by_model else {}
            columns |= {level_header: level_of(level)} if by_level else {}
            columns[self.pnl_word + self.unit] = self.pnl[desk]
            name = "" if by_model else f"{model} "
            columns[name + measure + self.unit] = self.var_sign * var
        return pd.concat(map(pd.DataFrame, rows.values()), ignore_index=True)

    def wide(self):
        pattern = self.pick("{0}_{1}", "{1}_{0}", "{0} {1}", "{0}.{1}", "{0}\n{1}", "{1}\n{0}")
        columns = {"@date": self.dates}
        for desk, pnl in self.pnl.items():
            columns[pattern.format(desk, self.pnl_word) if desk else self.pnl_word] = pnl
        for (desk, model, level), var in self.var.items():
            name = "_".join(filter(None, [desk, model]))
            columns[pattern.format(name, self.var_word.format(level))] = self.var_sign * var
        return pd.DataFrame(columns)

    def parts(self):
        frame = self.pick(self.long, self.wide)()
        frame = self.pick(frame, frame[::-1], frame.sample(frac=1, random_state=0))
        early = frame["@date"] < self.dates[20]
        is_var = [column for column in frame if "va" in column.lower()]
        is_pnl = [
            column
            for column in frame
            if frame[column].dtype.kind == "f" and column not in (*is_var, "level", "alpha")
        ]
        only_pnl = frame.drop(
            columns=[*is_var, "level", "alpha", "model", "Method"], errors="ignore"
        )
        return self.pick(
            [frame],
            [frame],
            [frame[~early], frame[early]],
            [frame.drop(columns=is_pnl), only_pnl.drop_duplicates()],
        )

    def save(self, frame, path):
        date_header, form = self.pick(*DATE_HEADERS), self.pick(*DATE_FORMATS)
        frame = frame.assign(**{"@date": frame["@date"].dt.strftime(form)})
        stacks = [str(column).replace("@date", date_header).split("\n") for column in frame]
        depth = max(map(len, stacks))
        header = [[*[""] * (depth - len(stack)), *stack] for stack in stacks]
        rows = [*self.pick([], [["Backtest report"], []]), *map(list, zip(*header, strict=True))]
        notes = self.pick([], [[], ["Source: Market Risk"]])
        if self.pick(True, False, False):
            book = openpyxl.Workbook()
            for row in (*rows, *frame.to_numpy().tolist(), *notes):
                book.active.append(row)
            book.save(path)
            return
        separator, marks = self.pick((",", ",."), (";", ".,"), ("\t", " ."))
        amount = self.pick("{:.2f}", "{:,.2f}")
        for row in frame.to_numpy().tolist():
            swap = str.maketrans(",.", marks)
            rows.append([amount.format(c).translate(swap) if type(c) is float else c for c in row])
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows([*rows, *notes])
        data = text.getvalue().encode(self.pick("utf-8", "utf-8-sig", "utf-16"))
        path.write_bytes(self.pick(data, data, gzip.compress(data)))

    def truth(self):
        return [
            (
                desk,
                model,
                {"loss": (-self.pnl[desk]).tolist()}
                | {f"var_{n}": self.var[desk, model, n].tolist() for n in self.levels},
            )
            for desk in self.desks
            for model in self.models
        ]


def series_of(data):
    for number, name in enumerate(data.portfolios):
        rows = slice(*data.offsets[number : number + 2])
        yield (
            name,
            data.dates[rows],
            {w.name: data.columns[w][rows].tolist() for w in data.held[number]},
        )


@cache
def declared():
    return configuration_of(registry()).plugins.values("column")


def check(seed, folder):
    """Whether it was read. Raises if it was read as anything else."""
    case = Case(seed)
    parts = case.parts()
    paths = [folder / f"{seed}-{number}" for number in range(len(parts))]
    for frame, path in zip(parts, paths, strict=True):
        case.save(frame, path)
    reading = Reading(InputOptions(), declared())
    try:
        data = reading.read(paths)
    except tc.TailcheckError:
        return False
    found, truth = list(series_of(data)), case.truth()
    assert len(found) == len(truth), (seed, data.portfolios, case.desks, case.models)
    for desk, model, columns in truth:
        matches = [(name, dates) for name, dates, own in found if own == columns]
        assert len(matches) == 1, (seed, desk, model, data.portfolios)
        name, dates = matches[0]
        # In "P&L USD", the name of a desk is also a unit.
        named = {desk, model} - {None, "USD", "EUR"}
        assert all(part in name for part in named), (seed, name, desk, model)
        assert np.array_equal(dates, case.dates.to_numpy("datetime64[D]")), seed
    if len(paths) == 1:
        pinned = InputOptions(**pinned_options(reading.layouts, data, InputOptions()))
        again = Reading(pinned, declared()).read(paths)
        assert [(n, c) for n, _, c in series_of(again)] == [(n, c) for n, _, c in found], seed
    return True


@pytest.mark.parametrize(
    "first", [0, 50, *(pytest.param(n, marks=pytest.mark.long) for n in range(100, 300, 50))]
)
def test_the_dataset_or_a_refusal(first, tmp_path):
    read = [check(seed, tmp_path) for seed in range(first, first + 50)]
    # Refusing everything would be safe, and useless.
    assert np.mean(read) >= 0.8
