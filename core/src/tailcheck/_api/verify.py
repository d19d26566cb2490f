"""Recompute a saved result and say exactly what differs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from tailcheck._api.compare import recorded_rules, run_comparison, with_todays_test
from tailcheck._api.keywords import public
from tailcheck._api.preparation import take_vectors_in_memory
from tailcheck._api.results import Comparison, Results
from tailcheck._api.run import Job, backtest
from tailcheck._base.addresses import is_address
from tailcheck._base.errors import TailcheckError
from tailcheck._base.parameters import Place
from tailcheck._base.spelling import as_stored, with_messages
from tailcheck._engine.recording.gates import gates_named
from tailcheck._engine.selection.segments import Selection
from tailcheck._legacy import releases
from tailcheck._legacy.releases import corrections_of_comparison, corrections_of_run, modernise
from tailcheck._output.files.json_form import from_json, is_comparison, stored_json
from tailcheck._reading.files.containers import files_of
from tailcheck._reading.files.frames import IN_MEMORY
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.discrepancies import Discrepancies, fields_deleted
from tailcheck._records.provenance import reading_provenance
from tailcheck._records.run import RunRecord
from tailcheck._registry.batteries import Battery, steps_of
from tailcheck._registry.configuration import Configuration, Registry, configuration_of
from tailcheck._registry.policies import Policy, policy_of
from tailcheck._registry.sections import (
    InputOptions,
    PolicySpec,
    Settings,
    from_options,
    validate_section,
)
from tailcheck._registry.yaml_text import Document

C = TypeVar("C", bound=ComparisonRecord)

_NOT_COMPARED = (
    "the wording of the notes, remarks, warnings and tests",
    "the provenance's record of what was asked (names of files, registry, options, selection, "
    "battery, policies, settings, gates), since the run is repeated from it",
)


@dataclass(frozen=True)
class Verification:
    """The differences between a saved result and its recomputation, as sentences."""

    data: list[str]
    versions: list[str]
    numbers: list[str]
    """Every field that differs, be it a number, a date, a decision or a gate's outcome."""

    compared: int
    corrections: list[str] = field(default_factory=list)
    """Where today's methods, as against those of the result's own release, give something else."""

    not_compared: list[str] = field(default_factory=list)
    """The parts of the result on which `agrees` says nothing."""

    reworded: list[str] = field(default_factory=list)
    """Where wording differs. That does not count against `agrees`."""

    @property
    def agrees(self) -> bool:
        """The same data give the same numbers, whatever the versions."""
        return not self.data and not self.numbers


@public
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
    stored = None
    if isinstance(saved, Results | Comparison):
        name, old = "the saved result", with_messages(saved, as_stored)
    # As a path, an address has lost a slash. It must not be quoted, for its password's sake.
    elif is_address(os.fspath(saved).replace(":/", "://", 1)):
        raise TailcheckError("give the saved result first, and then the address of the data.")
    else:
        name, stored = os.fspath(saved), stored_json(saved)
        kind: type[Results | Comparison] = Comparison if is_comparison(stored) else Results
        old = from_json(kind, stored, saved)
    document = Document(name, old.provenance)
    with reading_provenance(name):
        release = releases.release_of(old.provenance)
        gates = release.gates_of(old) if isinstance(old, Results) else ()
        job = _job_of(document, configuration_of(registry), data, vectors)
        job = replace(job, gates=gates_named(gates), methods=release.methods)
        source, (old_libraries, old_plugins) = old.provenance["input"], _versions_of(old)
        old_files = [(str(each["name"]), str(each["sha256"])) for each in source.get("files", ())]
        old_hash, old_rows = source["sha256"], source["rows"]
    if vectors is None and any(file == IN_MEMORY for file, _ in old_files):
        raise TailcheckError(f"{name} was made with vectors in memory. Give them as `vectors`.")
    new: RunRecord | ComparisonRecord
    if isinstance(old, Results):
        new, corrections = _repeat_run(old, data, job, document)
        used = {result.plugin for result in old.results}
    else:
        new, corrections = _repeat_comparison(old, data, job, document)
        used = set()

    new_libraries, new_plugins = _versions_of(new)
    libraries, plugins = _changed(old_libraries, new_libraries), _changed(old_plugins, new_plugins)
    found = Discrepancies(
        is_same_release=not plugins and "tailcheck-core" not in libraries,
        skipped=release.lacks,
        may_add_details=list(filter(release.may_lack_details_of, plugins)),
    )
    if (
        isinstance(old, Comparison)
        and isinstance(new, ComparisonRecord)
        and old_plugins != new_plugins
    ):
        # Which other scores are shown depends on the plugins that are installed.
        found.of_record(_with_shared_scores(old, new, found), _with_shared_scores(new, old, found))
    else:
        found.of_record(old, new)
    changed_files = _changed_files(old_hash, old_files, new.provenance["input"])
    if not changed_files and old_rows != (rows := new.provenance["input"]["rows"]):
        found.differences.append(f"the input's rows were {old_rows!r} and are now {rows!r}")
    absent = release.lacks | releases.fields_never_stored(old.provenance)
    deleted = [] if stored is None else fields_deleted(stored, old, absent)
    return Verification(
        data=changed_files,
        versions=[
            *libraries.values(),
            *(f"plugin {plugins[each]}" for each in plugins if each in new_plugins or each in used),
        ],
        numbers=[*deleted, *found.differences],
        compared=len(
            old.results if isinstance(old, Results) else [*old.models, *old.pairs, *old.periods]
        ),
        corrections=corrections,
        not_compared=[*_NOT_COMPARED, *release.not_compared(isinstance(old, Results))],
        reworded=found.reworded,
    )


def _with_shared_scores(record: C, other: ComparisonRecord, found: Discrepancies) -> C:
    own, theirs = ({e["score"] for m in r.models for e in m.other_scores} for r in (record, other))
    found.reworded += [
        f"other_scores: only one of the two has {each}" for each in sorted(own - theirs)
    ]
    models = [
        replace(model, other_scores=[e for e in model.other_scores if e["score"] in theirs])
        for model in record.models
    ]
    return replace(record, models=models)


def _job_of(document: Document, found: Configuration, data: Any, vectors: Any) -> Job:
    """As it was recorded, with each test as it then was."""
    record = document.data
    reading = validate_section(
        InputOptions, document, record["input"]["options"], ("input", "options")
    )
    moved: dict[str, Any] = {} if vectors is None else {"vectors": vectors}
    in_memory = take_vectors_in_memory(moved)
    moved["comments"] = _found_among(reading.comments, data)
    return Job(
        found,
        _battery(record, (), found, document),
        reading.updated(from_options(InputOptions, moved)),
        validate_section(Selection, document, record["selection"], ("selection",)),
        [_policy(each, n, found, document) for n, each in enumerate(record.get("policies", ()))],
        vectors=in_memory,
    )


def _repeat_run(
    old: Results, data: Any, job: Job, document: Document
) -> tuple[RunRecord, list[str]]:
    """With the methods of its own release; and what today's would change."""
    then = job
    if releases.is_from_first_release(old.provenance):
        then = replace(job, reading=releases.earlier_reading(job.reading, old.remarks))
    new = backtest(data, then)
    entries, plugins = old.provenance["battery"]["tests"], job.configuration.plugins
    steps = tuple(steps_of(entries, plugins, document, ("battery", "tests")))
    today = replace(job, battery=replace(job.battery, steps=steps), methods=modernise(job.methods))
    if today == then:
        return new, []
    try:
        return new, corrections_of_run(new, backtest(data, today))
    except TailcheckError as error:
        return new, [f"the input would now be refused: {error}"]


def _repeat_comparison(
    old: Comparison, data: Any, job: Job, document: Document
) -> tuple[ComparisonRecord, list[str]]:
    with reading_provenance(document.name):
        rules = recorded_rules(old.provenance["compare"], job.configuration)
    new = run_comparison(data, job, rules)
    today = replace(job, methods=modernise(job.methods))
    if today == job and not releases.is_earlier_comparison(old.provenance):
        return new, []
    try:
        return new, corrections_of_comparison(
            new, run_comparison(data, today, with_todays_test(rules))
        )
    except TailcheckError as error:
        return new, [f"the input would now be refused: {error}"]


def _battery(
    stored: Any, place: Place, configuration: Configuration, document: Document
) -> Battery:
    entries = releases.earlier_tests(stored["battery"]["tests"], configuration.plugins)
    steps = steps_of(entries, configuration.plugins, document, (*place, "battery", "tests"))
    settings = validate_section(Settings, document, stored["settings"], (*place, "settings"))
    return Battery("", "", tuple(steps), settings)


def _policy(stored: Any, number: int, configuration: Configuration, document: Document) -> Policy:
    battery = _battery(stored, ("policies", number), configuration, document)
    written = {key: value for key, value in stored.items() if key not in ("battery", "settings")}
    return policy_of(validate_section(PolicySpec, document, written, ("policies", number)), battery)


def _found_among(names: Sequence[str], data: Any) -> tuple[str, ...]:
    """A file of comments may have moved. If one of its name is given with the data, that is it."""
    given = data if isinstance(data, list | tuple) else [data]
    paths = (each for each in given if isinstance(each, str | os.PathLike))
    files = [file for each in paths for file in files_of(each)]
    by_name = {file.name: os.fspath(file) for file in files}
    return tuple(by_name.get(Path(name).name, name) for name in names)


def _changed_files(old_hash: str, old: list[tuple[str, str]], now: dict[str, Any]) -> list[str]:
    new = [(each["name"], each["sha256"]) for each in now["files"]]
    hashes = [sorted(digest for _, digest in files) for files in (old, new)]
    # A result may be checked against a DataFrame, and those of release 0.1.0 list no files.
    if now["sha256"] == old_hash and (hashes[0] == hashes[1] or not old or not new):
        return []
    same = {digest for _, digest in old} & {digest for _, digest in new}
    gone, added = ({name: h for name, h in files if h not in same} for files in (old, new))
    if now["sha256"] != old_hash and (
        max(len(old), len(new)) < 2 or not old or not (gone or added)
    ):
        return [f"SHA-256 was {old_hash} and is now {now['sha256']}"]
    changed = [name for name in gone if name in added]
    return [
        *(f"the SHA-256 of {name} was {gone[name]} and is now {added[name]}" for name in changed),
        *(f"{name} was tested, and is not given now" for name in gone if name not in added),
        *(f"{name} was not among the files tested" for name in added if name not in gone),
    ]


def _versions_of(record: RunRecord | ComparisonRecord) -> tuple[dict[str, str], dict[str, str]]:
    """Those of the core and the libraries, and those of the plugins."""
    libraries = {**record.provenance["versions"]}
    return libraries, {**libraries.pop("plugins", {})}


def _changed(old: dict[str, str], new: dict[str, str]) -> dict[str, str]:
    """By name, a sentence on each version that is no longer what it was."""
    return {
        name: f"{name} was {was} and is now {new.get(name, 'not installed')}"
        for name, was in old.items()
        if new.get(name) != was
    }
