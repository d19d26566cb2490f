"""Take an address apart, give it its password, and keep that out of messages."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, quote_plus, unquote, unquote_plus

import tailcheck as tc

if TYPE_CHECKING:
    import sqlalchemy

PASSWORD_VARIABLE = "TAILCHECK_SQL_PASSWORD"

# Up to the last @. SQLAlchemy stops at the first, and would look the rest up as a host's name.
_PASSWORD = re.compile(r"[^/]*//[^/:]*:(.*)@", re.S)
_SECRET_KEY = r"(?:password|passwd|passphrase|pwd|token|secret|key|credentials)\w* *="
_PARAMETER = re.compile(rf"{_SECRET_KEY}([^&]*)", re.I)
_IN_ODBC = re.compile(rf"{_SECRET_KEY} *(?:\{{((?:[^}}]|\}}\}})*)\}}|([^;]*))", re.I)
# In turn: as it is meant, as an ODBC string has it, and as an address or Python's repr has that.
_RESPELLINGS: list[list[Callable[[str], str]]] = [
    [unquote, unquote_plus],
    [lambda text: text.replace("}}", "}"), lambda text: text.replace("}", "}}")],
    [quote, quote_plus, lambda text: quote(text, safe=""), lambda text: repr(text)[1:-1]],
]


def dialect_of(address: str) -> str:
    name = re.split(r"[+:]", address, maxsplit=1)[0].lower()
    return "postgresql" if name == "postgres" else name


def file_at(address: str) -> Path:
    """Its parameters are dropped, since they could only make the connection less safe."""
    if not (match := re.match(r"[^/]*///(?:file:)?([^?]+)", address)):
        example = f"{dialect_of(address)}:///risk.db"
        raise tc.TailcheckError(f"it names no file. Give a path, or write it as {example}.")
    written = Path(match[1])
    return written if written.exists() else Path(unquote(match[1]))


def url_of(address: str) -> "sqlalchemy.URL":
    import sqlalchemy

    if match := _PASSWORD.match(address):
        if re.search(r"\?\w+=", match[1]):
            raise tc.TailcheckError(
                "cannot tell where the password ends. In a password or a parameter, write @ as %40 "
                "and ? as %3F."
            )
        password = quote(unquote(match[1]), safe="")
        address = address[: match.start(1)] + password + address[match.end(1) :]
    try:
        url = sqlalchemy.make_url(re.sub(r"^[^+:]*", dialect_of(address), address))
    except (ValueError, sqlalchemy.exc.ArgumentError):
        form = "DIALECT://USER:PASSWORD@HOST:PORT/DATABASE"
        raise tc.TailcheckError(f"it is not an address of the form {form}.") from None
    # With this, a driver would leave the read-only transaction out.
    url = url.difference_update_query([key for key in url.query if key.lower() == "autocommit"])
    return _with_password_from_environment(url)


def _with_password_from_environment(url: "sqlalchemy.URL") -> "sqlalchemy.URL":
    password = os.environ.get(PASSWORD_VARIABLE)
    parameters = ";".join(f"{key}={value}" for key, value in url.query.items())
    if not password or url.password or re.search(r"(?i)\b(password|passwd|pwd) *=", parameters):
        return url
    if odbc := url.query.get("odbc_connect"):
        braced = "{" + password.replace("}", "}}") + "}"
        return url.update_query_dict({"odbc_connect": f"{str(odbc).rstrip(';')};PWD={braced}"})
    return url.set(password=password)


def without_passwords(text: str, address: str | None) -> str:
    """A driver's words may quote one, in any of its spellings."""
    if address is None:
        return text
    found = [os.environ.get(name, "") for name in (PASSWORD_VARIABLE, "PGPASSWORD")]
    found += [match[1]] if (match := _PASSWORD.match(address)) else []
    found += _PARAMETER.findall(address)
    found += [braced or bare for braced, bare in _IN_ODBC.findall(unquote_plus(address))]
    spellings = {each for each in found if each.strip()}
    for respellings in _RESPELLINGS:
        spellings |= {respell(each) for each in spellings for respell in respellings}
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, "***")
    return text
