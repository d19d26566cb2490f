"""`inspect`."""

from typing import Any

from tailcheck._base.options import (
    DeclaredInput,
)
from tailcheck._cli import flags as shared
from tailcheck._cli.flags import with_flags
from tailcheck._cli.reporting import complain, emit, working
from tailcheck._output.text.safe_text import printable


@with_flags(DeclaredInput)
def inspect(files: shared.DataFiles, registry: shared.RegistryPath = None, **flags: Any) -> None:
    """Show how files are read, and the `input:` block that pins that reading.

    With --no-strict, the `input:` section of registry.yaml is set aside.
    """
    with working():
        from tailcheck._output.terminal.inspection import input_block, inspection_view
        from tailcheck._reading import inspection
        from tailcheck._registry.configuration import Configuration
        from tailcheck._registry.models import InputOptions, from_options

        loaded = Configuration(registry)
        # A block that no longer fits the file is set aside whole.
        is_afresh = flags["strict"] is False
        options = from_options(InputOptions, flags) if is_afresh else loaded.input_options(flags)
        found = inspection.inspect(files, options, loaded.plugins, loaded.policies_for_reading())
    complain("Warning", *loaded.warnings(), *found.warnings)
    if found.columns:
        emit(inspection_view(found))
    if found.refusal:
        raise found.refusal
    if found.pinned:
        emit(printable(input_block(found.pinned)))
