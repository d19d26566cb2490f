"""Read a file that has one weight for each scenario."""

from pathlib import Path

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._base.text import as_utf8, read_bytes
from tailcheck._reading.cells.number_forms import looks_like_number, number_of, proven_decimal
from tailcheck._registry.models import InputOptions


def with_weights_listed(options: InputOptions) -> InputOptions:
    """The file replaced by its numbers, so that a saved result needs no file to be repeated."""
    if not isinstance(name := options.scenario_weights, str):
        return options
    text = as_utf8(read_bytes(Path(name), limits.FILE_BYTES), name, options.encoding)[0].decode()
    lines = [(row, line.strip()) for row, line in enumerate(text.splitlines(), 1) if line.strip()]
    lines = lines if lines and looks_like_number(lines[0][1]) else lines[1:]
    decimal = options.decimal or proven_decimal(line for _, line in lines)
    weights = []
    for row, line in lines:
        try:
            weights.append(number_of(line, decimal))
        except ValueError as error:
            if looks_like_number(line):
                raise TailcheckError(f"{name}, row {row}: {line!r} {error}") from None
            raise TailcheckError(
                f"{name}, row {row}: {line[:60]!r} is not a weight. Write one number a line, in "
                "the order of the scenarios."
            ) from None
    return options.model_copy(update={"scenario_weights": tuple(weights)})
