"""Call the plugins' readers, so that the fault of one does not stop what another can read."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from tailcheck._base.addresses import without_secrets
from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception, listing
from tailcheck._base.fixes import Unclear
from tailcheck._interfaces.io.formats import DataSource, Reader


@dataclass
class Readers:
    """Those of the plugins, for all the files of one reading."""

    installed: Sequence[Reader] = ()
    faults: dict[str, str] = field(default_factory=dict)
    """By reader, a warning of the first source on which its `accepts` raised."""

    def __iter__(self) -> Iterator[Reader]:
        return iter(self.installed)

    def accepting(self, source: DataSource, asked: Iterable[Reader]) -> list[Reader]:
        return [each for each in asked if self._accepts(each, source)]

    def _accepts(self, reader: Reader, source: DataSource) -> bool:
        try:
            return bool(reader.accepts(source))
        except (Exception, SystemExit) as error:
            self.faults.setdefault(
                reader.name,
                f"The reader {reader.name!r} was passed over for {source.name}, since its "
                f"accepts() raised {_described(error, source).rstrip('.')}. Correct its plugin, "
                "or leave that out of allow_plugins in registry.yaml.",
            )
            return False

    @contextmanager
    def named_in_refusals(self) -> Iterator[None]:
        """A reader that was passed over may be the one that the input needed."""
        try:
            yield
        except Unclear as refusal:
            self.name_in(refusal)
            raise
        except TailcheckError as refusal:
            if not self.faults:
                raise
            raise PluginUnavailable("\n".join([str(refusal), *self.faults.values()])) from None

    def name_in(self, refusal: Unclear) -> None:
        refusal.problem = "\n".join([refusal.problem, *self.faults.values()])


def one_of(willing: list[Reader], name: str) -> Reader | None:
    willing = [each for each in willing if not each.fallback] or willing
    if len(willing) > 1:
        raise TailcheckError(
            f"{name}: the readers {listing([each.name for each in willing])} all accept it. "
            "Leave all but one of their plugins out of allow_plugins in registry.yaml."
        )
    return willing[0] if willing else None


def frame_from(reader: Reader, source: DataSource) -> Any:
    try:
        return reader.read(source)
    except TailcheckError:
        raise
    except (Exception, SystemExit) as error:
        problem = _described(error, source)
        raise PluginUnavailable(f"{source.name}: reader {reader.name!r} raised {problem}") from None


def _described(error: BaseException, source: DataSource) -> str:
    return without_secrets(describe_exception(error), source.address)
