"""A seeded sample of the published cells, with every test and every process among them."""

import random
from collections import defaultdict
from dataclasses import replace

import pytest

from validation.cells import all_cells
from validation.reproduce import compare


def sample_of_cells():
    kinds = defaultdict(list)
    for cell in all_cells():
        row = cell.row
        is_short = cell.days <= 750 or cell.paper == "klm2016"
        if cell.replications >= 300 and is_short:
            test = [row.get(name, "")[:9] for name in ("test", "sided", "index_set", "kernel")]
            kinds[
                cell.paper, "test", row["test"], *(test[1:] if cell.paper != "gm2020" else ())
            ].append(cell)
            kinds[cell.paper, "transform", row.get("cvt", row.get("preprocessor"))].append(cell)
            process = (
                row.get(name) for name in ("truth", "dependence", "dgp", "forecast", "forecaster")
            )
            kinds[cell.paper, "process", *process].append(cell)
    rng = random.Random(0)
    return [rng.choice(cells) for cells in kinds.values()]


# Fitted and rolling forecasts are slow, so those cells get fewer replications.
FEWER = {300: 60, 1000: 400}


def case_of(cell):
    name = f"{cell.paper}-{cell.row['table']}-{cell.row['test']}"
    is_long = cell.replications in FEWER and cell.paper != "wwz2016"
    return pytest.param(cell, id=name, marks=[pytest.mark.long] * is_long)


@pytest.mark.parametrize("cell", list(map(case_of, sample_of_cells())))
def test_cell(cell):
    settings = cell.settings | ({"simulations": 4999} if "simulations" in cell.settings else {})
    replications = FEWER.get(cell.replications, 2000)
    (comparison,) = compare([replace(cell, replications=replications, settings=settings)])
    assert comparison.agrees, str(comparison)
