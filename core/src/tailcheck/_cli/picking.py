"""At a terminal, let the user pick one of the readings that were tried, and go on with it."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tailcheck._base.addresses import is_address
from tailcheck._base.declaring import options_of
from tailcheck._base.errors import TailcheckError
from tailcheck._base.fixes import Proposal, Unclear
from tailcheck._base.options import DeclaredInput
from tailcheck._base.spelling import respell_error
from tailcheck._cli.streams import complain, working
from tailcheck._output.text.safe_text import printable

if TYPE_CHECKING:
    from tailcheck._reading.inspection import Inspection


def letting_the_user_pick(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def asking(**given: Any) -> None:
        try:
            return command(**given)
        except Unclear as refusal:
            if not refusal.proposals or not _can_ask(given["files"]):
                raise
            complain("Unclear", str(refusal))
            chosen = _ask(refusal.proposals)
        if chosen is None:
            raise TailcheckError("no reading was picked. Say which column is what with --column.")
        given = chosen.fix.applied_to(given)
        complain("Next time, add", chosen.flags)
        # `inspect` prints the block itself, and `forecast` reads none.
        if command.__name__ in ("run", "compare"):
            _show_input_block(given)
        return command(**given)

    return asking


def _can_ask(files: Sequence[str]) -> bool:
    """A scheduled job must never wait for an answer, and a pipe cannot be read again."""
    is_attended = bool(sys.stdin) and sys.stdin.isatty() and sys.stderr.isatty()
    are_kept = (is_address(each) or Path(each).is_file() or Path(each).is_dir() for each in files)
    return is_attended and not os.environ.get("CI") and all(are_kept)


def _ask(proposals: Sequence[Proposal]) -> Proposal | None:
    by_number = {str(number): each for number, each in enumerate(proposals, start=1)}
    prompt = f"\nWhich is right? Type {' or '.join(by_number)}, or just Enter to stop: "
    while True:
        print(prompt, end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline().strip()
        if not answer or answer in by_number:
            return by_number.get(answer)


def _show_input_block(given: Mapping[str, Any]) -> None:
    from tailcheck._output.terminal.inspection import input_block

    options = {each.name: given[each.name] for each in options_of(DeclaredInput)}
    if pinned := inspected(given["files"], given["registry"], options)[0].pinned:
        print(f"\n{printable(input_block(pinned))}", file=sys.stderr)


def inspected(
    files: Sequence[str], registry: Path | None, given: Mapping[str, Any]
) -> tuple["Inspection", list[str]]:
    """With the warnings about the configuration."""
    with working():
        from tailcheck._reading import inspection
        from tailcheck._registry.configuration import Configuration
        from tailcheck._registry.sections import InputOptions, from_options

        loaded = Configuration(registry)
        # A block that no longer fits the file is set aside whole.
        is_afresh = given["strict"] is False
        options = from_options(InputOptions, given) if is_afresh else loaded.input_options(given)
        found = inspection.inspect(files, options, loaded.plugins, loaded.policies_for_reading())
    if found.refusal and not is_afresh:
        respell_error(found.refusal, loaded.naming_keys(loaded.keys_in_force(given)))
    return found, loaded.warnings()
