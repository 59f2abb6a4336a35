"""Where on a PostgreSQL server a run lives, with the password kept apart from all that is written."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

import tomli_w
from pydantic import Field
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from hybrid.errors import InputError
from hybrid.scenario.files import read_toml
from hybrid.scenario.section import Section, validate
from hybrid.scenario.trust import is_own, is_remembered, remember

_SECRET_OPTIONS = ("password", "sslpassword")
# The address is never repeated, as it may hold a password.
_NOT_AN_ADDRESS = (
    "--db is not a PostgreSQL address. Write it like postgresql://USER@HOST:5432/DATABASE, with any @ in a "
    "password as %40. Leave it out to use SQLite in the run's folder."
)


class _Pointer(Section):
    version: Literal[1]
    url: str
    # Pydantic's models have a `schema` of their own.
    name: str = Field(alias="schema", pattern=r"^[a-z_][a-z0-9_]*$")


@dataclass(frozen=True)
class Address:
    """`url` holds no secret. Each run has a schema of its own."""

    url: URL
    secrets: dict[str, str] = field(repr=False)
    schema: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            url = make_url(text.strip())
        except (ArgumentError, ValueError):
            url = None
        if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
            raise InputError(_NOT_AN_ADDRESS)
        secrets = {key: str(url.query[key]) for key in _SECRET_OPTIONS if key in url.query}
        if url.password:
            secrets["password"] = url.password
        query = {key: value for key, value in url.query.items() if key not in _SECRET_OPTIONS}
        # An @ that was not escaped leaves the rest of the password in the parts that follow.
        if "@" in f"{url.host}{url.database}{list(query)}":
            raise InputError(_NOT_AN_ADDRESS)
        return cls(
            URL.create("postgresql", url.username, None, url.host, url.port, url.database, query), secrets
        )

    @classmethod
    def read(cls, pointer: Path, given: str | None) -> Self:
        """The address in a run's folder, or else the one `given`, with the run's schema."""
        stored = validate(_Pointer, read_toml(pointer), str(pointer))
        address = replace(cls.parse(given or stored.url), schema=stored.name)
        if given:
            address.remember()
        elif not (is_own(pointer) or is_remembered("database", str(address.url))):
            raise InputError(
                f"{pointer} names the server {address.url}, which you have not given before, and which would "
                "be sent your password. If you trust it, give that address once in --db."
            )
        return address

    def remember(self) -> None:
        remember("database", str(self.url))

    def to_toml(self) -> str:
        return tomli_w.dumps({"version": 1, "url": str(self.url), "schema": self.schema})

    def scrub(self, message: str) -> str:
        for secret in filter(None, (*self.secrets.values(), os.environ.get("PGPASSWORD"))):
            message = message.replace(secret, "[secret]")
        return message


def schema_name(folder: Path, taken: set[str]) -> str:
    """A name that needs no quotes: run_ and the folder's name, with a number if that is taken."""
    name = "run_" + re.sub(r"[^a-z0-9]+", "_", folder.resolve().name.lower()).strip("_")[:48]
    names = (name, *(f"{name}_{number}" for number in range(2, len(taken) + 3)))
    return next(each for each in names if each not in taken)
