"""Recompute a saved result and say exactly what differs."""

import math
import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from tailcheck._api.comparing import compared, recorded_rules
from tailcheck._api.comparison import Comparison
from tailcheck._api.options import take_vectors_in_memory
from tailcheck._api.results import Results
from tailcheck._api.running import Job, backtest
from tailcheck._api.stored import is_comparison, rebuilt, stored_json
from tailcheck._base.errors import TailcheckError
from tailcheck._base.parameters import Place
from tailcheck._data.comparison_records import ModelPair, ModelSummary, RankedModel
from tailcheck._data.records import ExceptionDay, Result, RunRecord, Verdict, as_dict
from tailcheck._engine.slices import Selection
from tailcheck._legacy import releases
from tailcheck._reading.paths import files_of
from tailcheck._reading.vector_sources import IN_MEMORY
from tailcheck._registry.batteries import Battery, steps_of
from tailcheck._registry.configuration import Configuration
from tailcheck._registry.models import InputOptions, PolicySpec, Settings, from_options, validated
from tailcheck._registry.policies import Policy, policy_of
from tailcheck._registry.registry import Registry, configuration_of
from tailcheck._registry.yaml_text import Document

# Another processor or library build may move the last digits.
_TOLERANCE = 1e-9
# Wording may improve between releases without any number changing. Names are matched up.
_NOT_COMPARED = {"notes", "grounds", "incomplete", "plugin", "series", "gaps"}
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
    saved: Results | Comparison | str | os.PathLike[str],
    data: Any,
    *,
    registry: Registry | str | os.PathLike[str] | None = None,
    vectors: Any = None,
) -> Verification:
    """Repeat a run or a comparison with the battery and settings that it recorded.

    Of `registry`, only the plugins count: the saved result says everything else. Give
    `vectors` if their files have moved, or if they were in memory.
    """
    if isinstance(saved, Results | Comparison):
        name, old = "the saved result", saved
    else:
        name, stored = os.fspath(saved), stored_json(saved)
        kind: type[Results | Comparison] = Comparison if is_comparison(stored) else Results
        old = rebuilt(kind, stored, saved)
    document = Document(name, old.provenance)
    with _provenance_of(name):
        job = _job_of(document, configuration_of(registry), data, vectors)
        source, old_versions = old.provenance["input"], _flat(old.provenance["versions"])
        old_files = [(str(each["name"]), str(each["sha256"])) for each in source.get("files", ())]
        old_hash = source["sha256"]
    if vectors is None and any(file == IN_MEMORY for file, _ in old_files):
        raise TailcheckError(f"{name} was made with vectors in memory. Give them as `vectors`.")
    if isinstance(old, Results):
        provenance, found = _repeat_run(old, data, job, document)
    else:
        provenance, found = _repeat_comparison(old, data, job, document)

    new_versions = _flat(provenance["versions"])
    unused = {f"plugin {each}" for each in old.provenance["versions"].get("plugins", {})}
    if isinstance(old, Results):
        unused -= {f"plugin {result.plugin}" for result in old.results}
    return replace(
        found,
        data=_changed_files(old_hash, old_files, provenance["input"]),
        versions=[
            f"{part} was {version} and is now {new_versions.get(part, 'not installed')}"
            for part, version in old_versions.items()
            if new_versions.get(part) != version and (part in new_versions or part not in unused)
        ],
    )


@contextmanager
def _provenance_of(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, AttributeError) as error:
        raise TailcheckError(f"{name} has a damaged provenance section ({error!r})") from None


def _job_of(document: Document, found: Configuration, data: Any, vectors: Any) -> Job:
    """As it was recorded, with each test as it then was."""
    record = document.data
    reading = validated(InputOptions, document, record["input"]["options"], ("input", "options"))
    moved: dict[str, Any] = {} if vectors is None else {"vectors": vectors}
    in_memory = take_vectors_in_memory(moved)
    moved = from_options(InputOptions, moved).model_dump(exclude_unset=True)
    return Job(
        found,
        _battery(record, (), found, document),
        reading.model_copy(update={"comments": _found_among(reading.comments, data), **moved}),
        validated(Selection, document, record["selection"], ("selection",)),
        [_policy(each, n, found, document) for n, each in enumerate(record.get("policies", ()))],
        vectors=in_memory,
        is_earlier=releases.is_earlier(record),
    )


def _repeat_run(
    old: Results, data: Any, job: Job, document: Document
) -> tuple[dict[str, Any], Verification]:
    """The new provenance, and how the numbers differ."""
    then = job
    if releases.is_from_first_release(old.provenance):
        then = replace(job, reading=releases.earlier_reading(job.reading, old.remarks))
    new = backtest(data, then).record
    entries, plugins = old.provenance["battery"]["tests"], job.configuration.plugins
    steps = tuple(steps_of(entries, plugins, document, ("battery", "tests")))
    today = replace(job, battery=replace(job.battery, steps=steps), is_earlier=False)
    corrections = [] if today == then else _corrections(old, lambda: backtest(data, today).record)
    numbers = [*_changed_numbers(old, new, _fields_lacking(old)), *_changed_exceptions(old, new)]
    return new.provenance, Verification([], [], numbers, len(old.results), corrections)


def _repeat_comparison(
    old: Comparison, data: Any, job: Job, document: Document
) -> tuple[dict[str, Any], Verification]:
    with _provenance_of(document.name):
        rules = recorded_rules(old.provenance["compare"], job.configuration)
    new = compared(data, job, rules).record
    # Which other scores are shown depends on the plugins that are installed.
    shown = [
        {other["score"] for m in each.models for other in m.other_scores} for each in (old, new)
    ]
    before, now = (
        [_with_other_scores(model, shown[0] & shown[1]) for model in each.models]
        for each in (old, new)
    )
    pairs = ((before, now), (old.pairs, new.pairs), (old.summary, new.summary))
    numbers = [difference for one, other in pairs for difference in _compare(one, other, set())]
    numbers += _differences("not_compared", list(old.not_compared), list(new.not_compared))
    return new.provenance, Verification([], [], numbers, len(old.models) + len(old.pairs))


def _with_other_scores(model: RankedModel, names: set[str]) -> RankedModel:
    return replace(model, other_scores=[e for e in model.other_scores if e["score"] in names])


def _battery(
    stored: Any, place: Place, configuration: Configuration, document: Document
) -> Battery:
    entries = releases.earlier_tests(stored["battery"]["tests"], configuration.plugins)
    steps = steps_of(entries, configuration.plugins, document, (*place, "battery", "tests"))
    settings = validated(Settings, document, stored["settings"], (*place, "settings"))
    return Battery("", "", tuple(steps), settings)


def _policy(stored: Any, number: int, configuration: Configuration, document: Document) -> Policy:
    battery = _battery(stored, ("policies", number), configuration, document)
    written = {key: value for key, value in stored.items() if key not in ("battery", "settings")}
    return policy_of(validated(PolicySpec, document, written, ("policies", number)), battery)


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
    return lacking | (_LATER if releases.is_from_first_release(old.provenance) else set())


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
    now = {_label(record): record for record in new}
    for record in old:
        if (other := now.pop(_label(record), None)) is None:
            yield f"{_label(record)}: saved, but not in the recomputation"
            continue
        for name, value in as_dict(record).items():
            if name not in _NOT_COMPARED and name not in skipped:
                for difference in _differences(name, value, getattr(other, name)):
                    yield f"{_label(record)}: {difference}"
    for missing in now:
        yield f"{missing}: recomputed, but not in the saved result"


def _label(record: Any) -> str:
    if isinstance(record, ModelSummary):
        return f"{record.model}, across the portfolios"
    if isinstance(record, RankedModel | ModelPair):
        against = f" against {record.against}" if isinstance(record, ModelPair) else ""
        return f"{record.portfolio}, {record.model}{against}"
    series = unicodedata.normalize("NFC", record.series)
    if isinstance(record, ExceptionDay):
        return f"{series}, {record.pnl_kind} exception at {record.level:g} on {record.date}"
    return ", ".join(filter(None, [series, record.period, getattr(record, "id", "verdict")]))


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
