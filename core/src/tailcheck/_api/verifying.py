"""Recompute a saved result and say exactly what differs."""

import math
import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from tailcheck._api import migration
from tailcheck._api.options import take_vectors_in_memory
from tailcheck._api.results import Results
from tailcheck._api.running import Job, backtest
from tailcheck._base.errors import TailcheckError
from tailcheck._data.records import ExceptionDay, Result, RunRecord, Verdict, as_dict
from tailcheck._engine.slices import Selection
from tailcheck._reading.paths import files_of
from tailcheck._reading.vector_sources import IN_MEMORY
from tailcheck._registry.batteries import Battery, steps_of
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.models import InputOptions, Settings, from_options, validated
from tailcheck._registry.policies import Policy
from tailcheck._registry.registry import Registry, configuration_of
from tailcheck._registry.yaml_text import Document

# Another processor or library build may move the last digits.
_TOLERANCE = 1e-9
# Wording may improve between releases without any number changing. Names are matched up.
_NOT_COMPARED = {"notes", "grounds", "incomplete", "plugin", "series"}
# Release 0.1.0 lacked these fields, or chose the words of its findings by other rules.
_LATER = {"finding", "findings", "understates_risk", "deciding_day", "var_scale", "untested"}
# These came with the list of exceptions.
_WITH_EXCEPTIONS = {"severity"}
# These came with `simulations: auto`.
_WITH_AUTO = {"simulations", "borderline", "q_borderline", "refined"}


@dataclass(frozen=True)
class Verification:
    """The differences between a saved result and its recomputation, as sentences."""

    data: list[str]
    versions: list[str]
    numbers: list[str]
    compared: int
    corrections: list[str] = field(default_factory=list)
    """Where today's methods, as against those of the result's own release, give something else."""

    @property
    def agrees(self) -> bool:
        """The same data give the same numbers, whatever the versions."""
        return not self.data and not self.numbers


def verify(
    saved: Results | str | os.PathLike[str],
    data: Any,
    *,
    registry: Registry | str | os.PathLike[str] | None = None,
    vectors: Any = None,
) -> Verification:
    """Repeat a run with the battery and settings that it recorded.

    Of `registry`, only the plugins count: the saved result says everything else. Give
    `vectors` if their files have moved, or if they were in memory.
    """
    name = "the saved result" if isinstance(saved, Results) else os.fspath(saved)
    old = saved if isinstance(saved, Results) else Results.load(saved)
    found, record = configuration_of(registry), old.provenance
    document = Document(name, record)
    try:
        entries, source = list(record["battery"]["tests"]), record["input"]
        settings = validated(Settings, document, record["settings"], ("settings",))
        reading = validated(InputOptions, document, source["options"], ("input", "options"))
        selection = validated(Selection, document, record["selection"], ("selection",))
        policies = [
            _policy(each, n, found, document) for n, each in enumerate(record.get("policies", ()))
        ]
        old_hash, old_versions = source["sha256"], _flat(record["versions"])
        old_files = [(str(each["name"]), str(each["sha256"])) for each in source.get("files", ())]
    except (KeyError, TypeError, AttributeError) as error:
        raise TailcheckError(f"{name} has a damaged provenance section ({error!r})") from None

    moved: dict[str, Any] = {} if vectors is None else {"vectors": vectors}
    in_memory = take_vectors_in_memory(moved)
    moved = from_options(InputOptions, moved).model_dump(exclude_unset=True)
    reading = reading.model_copy(update={"comments": _found_among(reading.comments, data), **moved})
    if vectors is None and any(file == IN_MEMORY for file, _ in old_files):
        raise TailcheckError(f"{name} was made with vectors in memory. Give them as `vectors`.")

    def recomputed(tests: list[Any], options: InputOptions) -> RunRecord:
        steps = steps_of(tests, found.plugins, document, ("battery", "tests"))
        battery = Battery("", "", tuple(steps), settings)
        job = Job(found, battery, options, selection, policies, vectors=in_memory)
        return backtest(data, job).record

    is_early = migration.is_from_first_release(record)
    then = (
        migration.earlier_tests(entries, found.plugins),
        (migration.earlier_reading(reading, old.remarks) if is_early else reading),
    )
    new = recomputed(*then)
    corrections = []
    if then != (entries, reading):
        corrections = _corrections(old, lambda: recomputed(entries, reading))

    new_input, new_versions = new.provenance["input"], _flat(new.provenance["versions"])
    unused = {f"plugin {each}" for each in record["versions"].get("plugins", {})}
    unused -= {f"plugin {result.plugin}" for result in old.results}
    return Verification(
        data=_changed_files(old_hash, old_files, new_input),
        versions=[
            f"{part} was {version} and is now {new_versions.get(part, 'not installed')}"
            for part, version in old_versions.items()
            if new_versions.get(part) != version and (part in new_versions or part not in unused)
        ],
        numbers=[*_changed_numbers(old, new, _fields_lacking(old)), *_changed_exceptions(old, new)],
        compared=len(old.results),
        corrections=corrections,
    )


def _policy(stored: Any, number: int, configuration: Configuration, document: Document) -> Policy:
    place = ("policies", number)
    entries = migration.earlier_tests(stored["battery"]["tests"], configuration.plugins)
    steps = steps_of(entries, configuration.plugins, document, (*place, "battery", "tests"))
    settings = validated(Settings, document, stored["settings"], (*place, "settings"))
    battery = Battery("", "", tuple(steps), settings)
    return Policy(tuple(map(str, stored["match"])), battery, bool(stored["closed"]))


def _found_among(names: Sequence[str], data: Any) -> tuple[str, ...]:
    """A file of comments may have moved. If one of its name is given with the data, that is it."""
    given = data if isinstance(data, list | tuple) else [data]
    files = [
        file
        for each in given
        if isinstance(each, str | os.PathLike)
        for file in files_of(Path(each))
    ]
    by_name = {file.name: os.fspath(file) for file in files}
    return tuple(by_name.get(Path(name).name, name) for name in names)


def _fields_lacking(old: Results) -> set[str]:
    lacking = _WITH_EXCEPTIONS if old.exceptions is None else set()
    if all(each.borderline is None for each in old.results):
        lacking = lacking | _WITH_AUTO
    return lacking | (_LATER if migration.is_from_first_release(old.provenance) else set())


def _changed_exceptions(old: Results, new: RunRecord) -> list[str]:
    if old.exceptions is None or new.exceptions is None:
        return []
    pooled = _differences("the pooled severity", old.severity, new.severity)
    return [*_compare(old.exceptions, new.exceptions, set()), *pooled]


def _changed_numbers(old: Results, new: RunRecord, skipped: set[str]) -> list[str]:
    pairs = ((old.results, new.results), (old.verdicts, new.verdicts))
    return [difference for before, now in pairs for difference in _compare(before, now, skipped)]


def _corrections(old: Results, with_todays_methods: Callable[[], RunRecord]) -> list[str]:
    try:
        new = with_todays_methods()
    except TailcheckError as error:
        return [f"the input would now be refused: {error}"]
    shown = {"p_value", "reject", "finding"}
    every = {each.name for record in (Result, Verdict) for each in fields(record)}
    return _changed_numbers(old, new, every - shown)


def _changed_files(old_hash: str, old: list[tuple[str, str]], now: dict[str, Any]) -> list[str]:
    if now["sha256"] == old_hash:
        return []
    new = [(each["name"], each["sha256"]) for each in now["files"]]
    same = {digest for _, digest in old} & {digest for _, digest in new}
    gone, added = ({name: h for name, h in files if h not in same} for files in (old, new))
    if max(len(old), len(new)) < 2 or not old or not (gone or added):
        return [f"SHA-256 was {old_hash} and is now {now['sha256']}"]
    changed = [name for name in gone if name in added]
    return [
        *(f"the SHA-256 of {name} was {gone[name]} and is now {added[name]}" for name in changed),
        *(f"{name} was tested, and is not given now" for name in gone if name not in added),
        *(f"{name} was not among the files tested" for name in added if name not in gone),
    ]


def _flat(versions: dict[str, Any]) -> dict[str, str]:
    plugins = {f"plugin {name}": version for name, version in versions.get("plugins", {}).items()}
    return {name: version for name, version in versions.items() if name != "plugins"} | plugins


def _compare(old: list[Any], new: list[Any], skipped: set[str]) -> Iterator[str]:
    def label(record: Result | Verdict | ExceptionDay) -> str:
        series = unicodedata.normalize("NFC", record.series)
        if isinstance(record, ExceptionDay):
            return f"{series}, {record.pnl_kind} exception at {record.level:g} on {record.date}"
        return ", ".join(filter(None, [series, record.period, getattr(record, "id", "verdict")]))

    now = {label(record): record for record in new}
    for record in old:
        if (other := now.pop(label(record), None)) is None:
            yield f"{label(record)}: saved, but not in the recomputation"
            continue
        for name, value in as_dict(record).items():
            if name not in _NOT_COMPARED and name not in skipped:
                for difference in _differences(name, value, getattr(other, name)):
                    yield f"{label(record)}: {difference}"
    for missing in now:
        yield f"{missing}: recomputed, but not in the saved result"


def _differences(path: str, old: Any, new: Any) -> Iterator[str]:
    # Later releases may add details, so only the saved ones are compared.
    if (
        isinstance(old, dict)
        and isinstance(new, dict)
        and (path == "details" or old.keys() == new.keys())
    ):
        for key, value in old.items():
            yield from _differences(f"{path}.{key}", value, new.get(key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(f"{path}[{number}]", *pair)
    elif isinstance(old, float) and isinstance(new, float):
        slack = 0 if "p_value" in path or "q_value" in path else 1e-12
        if not math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=slack):
            yield f"{path} was {old!r} and is now {new!r}"
    elif old != new:
        yield f"{path} was {old!r} and is now {new!r}"
