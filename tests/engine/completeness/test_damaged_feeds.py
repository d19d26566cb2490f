"""A red book never passes the night, whatever happens to a week or more of its feed."""

import numpy as np
import pandas as pd
import pytest

from tests.support import normal_model

DAYS, WINDOW, WEEK = 280, 250, 5
PNLS, FORECASTS = ["pnl", "hpl"], ["var_975", "var_99"]
WHAT = ("cells", "rows", "columns", "spells", "desks", "files")
HOW = ("dropped", "emptied", "zeroed", "repeated")


def book(rng):
    """One desk has just the ten exceptions that make it red, so that losing one turns it amber."""
    desks = []
    for name in ("red", "sound"):
        frame = normal_model(DAYS)[["date", *FORECASTS]].assign(desk=name)
        frame[FORECASTS] *= rng.uniform(0.95, 1.05, (DAYS, 1))
        frame["pnl"] = rng.uniform(-1.5, 1.5, DAYS)
        if name == "red":
            frame.loc[rng.choice(range(DAYS - WINDOW, DAYS), 10, replace=False), "pnl"] -= 5
        desks.append(frame.assign(hpl=frame["pnl"] + rng.uniform(-0.1, 0.1, DAYS)))
    return pd.concat(desks, ignore_index=True)


def harmed(frame, rows, columns, how):
    frame = frame.copy()
    if how == "dropped" and len(rows) == len(frame) and len(columns) < len(PNLS + FORECASTS):
        return frame.drop(columns=columns)
    if how == "dropped":
        return frame.drop(index=rows)
    # With every forecast 0 as well, the days would be those of a flat book.
    columns = PNLS if how == "zeroed" and len(columns) > 2 else columns
    frame.loc[rows, columns] = 0.0 if how == "zeroed" else np.nan
    if how == "repeated":
        frame[columns] = frame.groupby("desk")[columns].ffill()
    return frame


def damaged(frame, what, how, rng):
    """The files of a copy. A repeated forecast alone is no damage, as a constant VaR is allowed."""
    every, days = PNLS + FORECASTS, np.arange(DAYS - WINDOW, DAYS)
    groups = [["pnl"], ["hpl"], PNLS] + [["var_99"], FORECASTS] * (how != "repeated")
    columns, length = (
        groups[rng.integers(len(groups))],
        rng.choice([WEEK, rng.integers(WEEK, WINDOW)]),
    )
    spell = days[(start := rng.integers(WINDOW - length + 1)) : start + length]
    # A lone zero or repeat is a value like any other, so only a hole may be scattered.
    some = np.sort(rng.choice(days, length, replace=False)) if how in HOW[:2] else spell
    if what == "files":
        months = frame["date"].dt.to_period("M")
        rows = frame.index[months == months[rng.choice(days[WEEK:])]]
        copy = harmed(frame, rows, every, how)
        return [part for _, part in copy.groupby(copy["date"].dt.to_period("M"))]
    rows, columns = {
        "cells": (some, columns),
        "rows": (some, every),
        "columns": (frame.index, columns),
        "spells": (np.concatenate([spell, spell + DAYS]), [columns, every][rng.integers(2)]),
        "desks": (np.arange(DAYS), every),
    }[what]
    copy = harmed(frame, rows, columns, how)
    if rng.random() < 0.5:
        return [copy]
    parts = [[name for name in names if name in copy] for names in (PNLS, FORECASTS)]
    return [
        copy[["date", "desk", *names]].dropna(subset=names, how="all") for names in parts if names
    ]


@pytest.fixture
def night(command, tmp_path_factory):
    def call(files, *options):
        folder = tmp_path_factory.mktemp("feed")
        for number, frame in enumerate(files):
            frame.to_csv(folder / f"{number}.csv", index=False)
        (folder / "own.yaml").write_text("policies: [{match: [red, sound]}]")
        gates = "--fail-on=breach", "--fail-on=incomplete", "--to=2021-01-26", "--battery=basel"
        return command("run", folder, "--registry", folder / "own.yaml", *gates, *options)

    return call


def test_the_whole_book_fails_only_by_its_breach(night):
    frame = book(np.random.default_rng(0))
    done = night([frame], "--calendar=weekdays")
    assert [line[:18] for line in done.err.splitlines() if "Failed" in line] == [
        "Failed breach: red"
    ]
    frame.loc[frame["pnl"][DAYS - WINDOW : DAYS].idxmin(), PNLS] = 0.1
    assert night([frame], "--calendar=weekdays").status == 0


@pytest.mark.parametrize("how", HOW)
@pytest.mark.parametrize("what", WHAT)
def test_no_damaged_copy_passes(what, how, night):
    rng = np.random.default_rng([WHAT.index(what), HOW.index(how)])
    for _ in range(6):
        files = damaged(book(rng), what, how, rng)
        done = night(files, "--calendar=weekdays", *["--last=250"] * rng.integers(2))
        assert done.status in (1, 2), done.out + done.err
