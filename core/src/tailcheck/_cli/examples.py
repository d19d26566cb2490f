"""`examples`."""

import shutil
from pathlib import Path
from typing import Annotated

from tailcheck._base.errors import TailcheckError
from tailcheck._cli.flags import argument
from tailcheck._cli.reporting import emit
from tailcheck._output.text.safe_text import printable


def examples(
    folder: Annotated[Path, argument("A new folder. Default: examples.", "FOLDER")] = Path(
        "examples"
    ),
) -> None:
    """Write the example files that the manual uses."""
    from tailcheck._registry.standard import standard_file

    if (source := standard_file("examples")) is None:
        raise TailcheckError(
            "the examples come with the package tailcheck, and only tailcheck-core is installed."
        )
    try:
        shutil.copytree(source, folder, ignore=shutil.ignore_patterns("__pycache__"))
    except FileExistsError:
        raise TailcheckError(f"{folder} is already there. Use it, or name a new folder.") from None
    except OSError as error:
        raise TailcheckError(f"cannot write {folder}: {error.strerror or error}") from None
    emit(printable(f"Wrote {folder}. Its README.md says what each file holds.\n"))
