"""A database that holds a user's tables, and how the names in ``--table`` and ``--out-table`` are found in it."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from invert.io.table import excerpt
from invert.mining.database import Database, Sql
from invert.model.errors import InputError

_PART = r'"(?:[^"]|"")+"|[^".]+'
_DOTTED = re.compile(rf"(?:({_PART})\.)?({_PART})")
_TABLES_SHOWN = 8


class Relation(NamedTuple):
    """A table or view. It is ``visible`` if its bare name finds it."""

    schema: str
    name: str
    visible: bool = False

    def __str__(self) -> str:
        """Spell it as ``--table`` takes it."""
        return ".".join('"' + part.replace('"', '""') + '"' if {*part} & {*'."'} else part for part in self[:2])


class Catalog(Database):
    """Only `copy_from` and `publish` reach beyond the scratch schema."""

    @abstractmethod
    def relations(self) -> list[Relation]: ...

    @abstractmethod
    def columns(self, relation: Relation) -> list[tuple[str, str]]:
        """Return each column's name and type, in order."""

    @abstractmethod
    def default_schema(self) -> str | None: ...

    @abstractmethod
    def plain_text(self, column: Sql) -> Sql:
        """Return a column as text that is equal only to the same bytes, whatever its collation."""

    @abstractmethod
    def copy_from(self, relation: Relation, table: str, selected: str) -> int:
        """Store some expressions of a user's rows in ``table``, and return their count."""

    @abstractmethod
    def publish(self, relation: Relation, query: str, *, trial: bool = False) -> None:
        """Create a table for the user, whole or not at all, and never in place of another. A ``trial`` is undone."""


def find_table(catalog: Catalog, text: str) -> Relation:
    """Exact spelling goes first. A name that is not in quotes may differ in case, if only one table fits."""
    relations = sorted(catalog.relations())
    for schema, name in _readings("--table", text):
        for loosely in (False, True):
            found = [
                relation
                for relation in relations
                if _fits(name, relation.name, loosely)
                and (relation.visible if schema is None else _fits(schema, relation.schema, loosely))
            ]
            if len(found) > 1:
                raise InputError(f"--table {excerpt(text)} could be {_listed(found)}. Spell it as one of them.")
            if found:
                return found[0]
    bare = _unquoted(next(_readings("--table", text))[1]).casefold()
    near = [relation for relation in relations if relation.name.casefold() == bare] or relations
    advice = f"Name one such as {_listed(near)}." if near else "It has none that this user can see. Check --database."
    raise InputError(f"The database has no table or view {excerpt(text)}. {advice}")


def new_table(catalog: Catalog, text: str) -> Relation:
    """Return where the result is to go, having tried it out, so that no long run ends in a refusal."""
    schema, name = next(_readings("--out-table", text))
    if schema is None:
        home = catalog.default_schema()
    else:  # spelled as `find_table` would take it
        known = {relation.schema for relation in catalog.relations()}
        alike = [other for other in known if _fits(schema, other, loosely=True)]
        home = alike[0] if len(alike) == 1 else _unquoted(schema)
    if home is None:
        raise InputError("The search path has no schema for a new table. Give --out-table as SCHEMA.NAME.")
    relation = Relation(home, _unquoted(name))
    catalog.publish(relation, "SELECT 1 AS id", trial=True)
    return relation


def refused_table(relation: Relation, reason: str) -> InputError:
    return InputError(
        f"Cannot create the table {relation}: {reason}. Give --out-table a name that is not taken, "
        "in a schema where this user may create tables."
    )


def _readings(flag: str, text: object) -> Iterator[tuple[str | None, str]]:
    """Yield the schema and the name as SQL would read them, and then all of the text as one name."""
    if not (isinstance(text, str) and text and text.replace("\0", "").encode(errors="ignore").decode() == text):
        raise InputError(f"{flag} takes a name, such as edges or SCHEMA.NAME, not {text!r}.")
    if dotted := _DOTTED.fullmatch(text):
        yield dotted[1], dotted[2]
    elif flag == "--out-table":  # a guess would make a table that nobody asked for
        raise InputError(f'{flag} takes NAME or SCHEMA.NAME, not {text!r}. Quote odd names as SQL does: "a.b".')
    yield None, '"' + text.replace('"', '""') + '"'


def _unquoted(part: str) -> str:
    return part[1:-1].replace('""', '"') if part.startswith('"') else part


def _fits(part: str, name: str, loosely: bool) -> bool:
    return _unquoted(part) == name or (loosely and not part.startswith('"') and part.casefold() == name.casefold())


def _listed(relations: list[Relation]) -> str:
    return ", ".join(map(str, relations[:_TABLES_SHOWN])) + (", ..." if len(relations) > _TABLES_SHOWN else "")
