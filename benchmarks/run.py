"""Time tailcheck against its targets: `make bench`, or give some benchmarks' names.

Each measurement runs in a process of its own, on one core, so that its peak memory is its own.
What is compared runs in turn, three times over, so that both sides meet the same load.
"""

import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
ONE_CORE = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
FIRST_RELEASE = "021f8228eec2b7fd3f54ce620386c83b525a46d9"


class Timing(NamedTuple):
    seconds: float
    memory: float = 0
    """The peak, in MiB."""


Measure = Callable[[], Timing]


def case(name: str, *arguments: object, checkout: Path = ROOT) -> Measure:
    """One of the cases, on the code and the registry.yaml of a checkout."""
    sources = [checkout / "core/src", *checkout.glob("plugins/*/src")]
    environment = ONE_CORE | {"PYTHONPATH": os.pathsep.join(map(str, sources))}
    command = [sys.executable, ROOT / "benchmarks/cases.py", name, json.dumps(arguments)]
    return lambda: Timing(
        *json.loads(subprocess.check_output(command, cwd=checkout, env=environment))
    )


def whole_process(*command: str) -> Timing:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *command], cwd=ROOT, env=ONE_CORE, check=True, capture_output=True
    )
    return Timing(time.perf_counter() - start)


def in_turn(*measures: Measure) -> list[tuple[Timing, ...]]:
    return list(zip(*([measure() for measure in measures] for _ in range(3)), strict=True))


def row(
    work: str, ours: tuple[Timing, ...], other: tuple[Timing, ...], name: str, target: str
) -> None:
    """The ratio of the medians, with the range of the three rounds' ratios."""
    seconds, against = (median(each.seconds for each in side) for side in (ours, other))
    ratios = [a.seconds / b.seconds for a, b in zip(ours, other, strict=True)]
    ratio, unit, digits = seconds / against, "times", 2
    if "faster" in target:
        ratio, ratios, unit, digits = 1 / ratio, [1 / each for each in ratios], "times faster", 1
    measured = f"{ratio:.{digits}f} {unit}"
    if len(ratios) > 1:
        measured += f" ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})"
    if "MiB" in target:
        measured += f", {max(each.memory for each in ours):,.0f} MiB"
    print(
        f"| {work} | {seconds:.2f} s | {name}: {against:.2f} s | {measured} | {target} |",
        flush=True,
    )


@contextmanager
def first_release() -> Iterator[Path]:
    done = subprocess.run(
        ["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    if done.returncode:
        sys.exit("This benchmark needs release 0.1.0 from the history. Use a full git clone.")
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(done.stdout)) as files,
    ):
        files.extractall(folder, filter="data")
        # Its own standard batteries must come before the installed ones.
        standard = Path(folder, "core/src/tailcheck_standard")
        standard.mkdir()
        (standard / "__init__.py").touch()
        shutil.copy(Path(folder, "registry.yaml"), standard)
        compileall.compile_dir(folder, quiet=1)
        yield Path(folder)


def start_up() -> None:
    imports, one, helping = in_turn(
        partial(whole_process, "-c", "import pandas, scipy.stats"),
        partial(whole_process, "-m", "tailcheck", "run", "examples/sp500_historical.csv"),
        partial(whole_process, "-m", "tailcheck", "--help"),
    )
    name = "importing pandas and scipy.stats"
    row("One series of 1,000 days, whole process", one, imports, name, "at most 1.4")
    row("`tailcheck --help`", helping, imports, name, "at most 0.33")


def books() -> None:
    with first_release() as old:
        ragged, ragged_before, equal, equal_before, larger = in_turn(
            case("book", 200, True),
            case("book", 200, True, checkout=old),
            case("book", 200, False),
            case("book", 200, False, checkout=old),
            case("book", 2000, True),
        )
        shortfall = in_turn(
            *(case("book", 200, False, "shortfall", checkout=c) for c in (ROOT, old))
        )
    row("The ragged book", ragged, ragged_before, "release 0.1.0", "10 times faster")
    row("The ragged book", ragged, equal, "the equal book", "towards 2")
    row("The equal book", equal, equal_before, "release 0.1.0", "none")
    row("Ten times the ragged book", larger, ragged, "the ragged book", "at most 11, 2,048 MiB")
    row("The equal book, shortfall battery", *shortfall, "release 0.1.0", "5 times faster")


def panel() -> None:
    with first_release() as old:
        timings = in_turn(case("every_panel_test"), case("every_panel_test", checkout=old))
    work = "Every multivariate test on 100 portfolios of 1,000 days"
    row(work, *timings, "release 0.1.0", "5 times faster, 1,024 MiB")
    # Under `auto` the time depends on the data. With a fixed number of draws it does not.
    others = tuple(case("every_panel_test", seed)() for seed in (1, 2, 3))
    row(
        "The same on three other such panels", others, timings[1], "release 0.1.0", "5 times faster"
    )


def vectors() -> None:
    """Once each, since it is the memory that matters."""
    found = {}
    for size in ((200, 500), (200, 5000), (2000, 500)):
        with tempfile.TemporaryDirectory() as folder:
            case("write_vectors", folder, *size)()
            found[size] = (case("with_vectors", folder)(),)
    for (series, scenarios), timing in found.items():
        work = f"Vectors in a CSV: {series:,} desks, 250 days, {scenarios:,} scenarios"
        row(work, timing, found[200, 500], "200 desks, 500 scenarios", "under 1,024 MiB")


def peer() -> None:
    kinds = {
        "simulated": ({}, 20),
        "9,999 simulations": ({"simulations": 9999}, 20),
        "asymptotic": ({"p_value": "asymptotic"}, 100),
    }
    loop, *timings = in_turn(
        case("vartests_loop"), *(case("three_tests", settings) for settings, _ in kinds.values())
    )
    for (kind, (_, factor)), ours in zip(kinds.items(), timings, strict=True):
        work = f"Kupiec, Weibull and tail Berkowitz on 1,000 series of 1,000 days, {kind}"
        row(work, ours, loop, "vartests in a loop", f"{factor} times faster")


def scaling() -> None:
    """Growth is measured with fixed draws, since under `auto` the time depends on the data."""
    sizes = [(1, 1000), (1, 10_000), (1000, 1000), (1000, 10_000), (10_000, 1000)]
    one, one_long, thousand, long, many, thousand_auto, many_auto = in_turn(
        *(case("default_battery", *size, 9999) for size in sizes),
        *(case("default_battery", series, 1000, "auto") for series in (1000, 10_000)),
    )
    row("10,000 series of 1,000 days", many, thousand, "1,000 series", "at most 11, 2,048 MiB")
    row("1 series of 10,000 days", one_long, one, "1,000 days", "at most 13")
    row("1,000 series of 10,000 days", long, thousand, "1,000 days", "at most 13")
    row("1,000 series of 1,000 days, `auto`", thousand_auto, thousand, "9,999 draws", "none")
    row("10,000 series of 1,000 days, `auto`", many_auto, many, "9,999 draws", "none")


def power() -> None:
    ours, *others = in_turn(case("table_2"), case("uniforms"), case("uniforms_in_place"))
    work = "Gordy and McNeil (2020), Table 2: 65,536 samples of 750 days, 24 tests"
    names = "as many uniforms in one call", "the same into a reused buffer"
    for other, name in zip(others, names, strict=True):
        row(work, ours, other, name, "at most 4, 500 MiB")


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "large.csv"))
        case("write_csv", path)()
        timings = in_turn(case("read_file", path), case("read_csv", path))
        work = "Reading and checking a CSV of 2.5 million rows"
        row(work, *timings, "`pandas.read_csv`", "at most 2")

        case("write_csv_with_separators", path)()
        timings = in_turn(case("read_file", path), case("read_csv", path, ","))
        work = "The same for 2 million rows with thousands separators"
        row(work, *timings, "`pandas.read_csv`", "none")

        paths = [str(Path(folder, name)) for name in ("stray.xlsx", "plain.xlsx")]
        for path, has_stray_cell in zip(paths, (True, False), strict=True):
            case("write_workbook", path, has_stray_cell)()
        timings = in_turn(*(case("read_file", path) for path in paths))
        row("A workbook of 1,000 rows with a stray cell at AZ1048576", *timings, "without", "none")


BENCHMARKS = {
    each.__name__: each for each in (start_up, books, panel, peer, scaling, power, reading, vectors)
}

if __name__ == "__main__":
    # An installed wheel has its bytecode; a checkout may not.
    for folder in ("core", "plugins"):
        compileall.compile_dir(ROOT / folder, quiet=1)
    print("| Work | Time | Against | Measured | Target |\n|---|---:|---|---|---|")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
