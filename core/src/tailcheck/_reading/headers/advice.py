"""Options as a user would type them."""

import shlex

from tailcheck._data.inputs import Input
from tailcheck._reading.cells.levels import level_of
from tailcheck._reading.headers.matching import Role


def column_name(role: Role) -> str:
    """The left side of the mapping that gives a column this role."""
    level = level_of(role.level) if role.level else None
    kind = role.kind if role.is_measure else role.kind.strip("()")
    name = Input("pit" if kind == "p-value" else kind, level).name
    return f"{role.name}/{name}" if role.name else name


def mapping_flag(role: Role, address: str) -> str:
    return f"--column {shlex.quote(f'{column_name(role)}={address}')}"


def ignore_flag(address: str) -> str:
    return f"--ignore {shlex.quote(address)}"
