"""Node tables: scores with columns of shape. Take the columns that ``--match`` names, and lay out a table to write."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invert.io.buffers import as_text, byte_lengths, from_numpy, nulls_as_empty, to_numpy, whole
from invert.io.scores.shape_names import COLUMNS, DEGREES, PLAIN_DEGREE, shape_column
from invert.io.table import excerpt
from invert.io.text.numbers import parse_numbers
from invert.model.arrays import Flags, Ints
from invert.model.errors import InputError
from invert.model.scores import Scores
from invert.model.shape import NodeColumns

_ANY_DEGREE = (*DEGREES, PLAIN_DEGREE)


@dataclass(frozen=True, eq=False)
class Matched:
    """The columns to match. ``titles`` has the table's own name for each of ours."""

    scores: Scores
    titles: Mapping[str, str]
    undirected: bool

    def read(self) -> NodeColumns:
        """Parse the columns, and refuse a cell that is wrong whatever the others hold."""
        values: dict[str, NDArray[Any]] = {}
        for name in self.titles:
            values[name] = self._communities() if name == "community" else self._numbers(name)
        if self.undirected and self._degrees:
            first, *others = self._degrees
            for other in others:
                if (differs := values[other] != values[first]).any():
                    row = int(differs.argmax())
                    raise InputError(
                        f"{self.place(row)}: {self.titles[first]} is {values[first][row]:,} and {self.titles[other]} "
                        f"is {values[other][row]:,}, which an undirected graph has equal. "
                        f"Leave out --undirected, or {self.way_out(first)}."
                    )
            values |= dict.fromkeys(DEGREES, values[first])
        return NodeColumns(**{name: values[name] for name in COLUMNS if name in values})

    @property
    def labels(self) -> pa.Array:
        """The communities as the table names them."""
        return whole(self.scores._columns[self.titles["community"]])

    def title(self, name: str) -> str:
        return self.titles.get(name) or self.titles[self._degrees[0]]

    def place(self, row: int) -> str:
        line = self.scores._place(row) if self.scores._place else self.scores.source
        return f"{line}, node {excerpt(self.scores.ids[row])}"

    def way_out(self, *blamed: str) -> str:
        """Say how to match all the columns but these."""
        dropped = set(blamed)
        if self.undirected and not dropped.isdisjoint(_ANY_DEGREE):
            dropped.update(_ANY_DEGREE)
        if "community" in dropped:
            dropped.add("community_degree")
        kept = [title for name, title in self.titles.items() if name not in dropped]
        *others, last = (title for name, title in self.titles.items() if name in dropped)
        left_out = f"{', '.join(others)} and {last}" if others else last
        return f"leave out {left_out} with --match {shlex.quote(','.join(kept))}" if kept else "leave out --match"

    def refusal(self, row: int | None, cause: str, *blamed: str) -> InputError:
        place = self.scores.source if row is None else self.place(row)
        return InputError(f"{place}: {cause}. Correct the table, or {self.way_out(*blamed)}.")

    @property
    def _degrees(self) -> list[str]:
        return [name for name in self.titles if name in _ANY_DEGREE]

    def _numbers(self, name: str) -> NDArray[Any]:
        values = parse_numbers(self.scores._columns[self.titles[name]], self.place, self.scores._decimal).values
        if name == "clustering":
            self._refuse_cells(name, ~((values >= 0) & (values <= 1)), "is not a number from 0 to 1")
            return values.copy()
        self._refuse_cells(name, ~((values >= 0) & (values == np.floor(values))), "is not a whole number of 0 or more")
        others = len(values) - 1
        self._refuse_cells(name, values > others, f"is more than the {others:,} other nodes, with no loops or repeats")
        return values.astype(np.int64)

    def _communities(self) -> Ints:
        """Number the labels in the order in which they first come."""
        labels = pc.utf8_trim_whitespace(nulls_as_empty(as_text(self.labels)))
        missing = byte_lengths(labels) == 0
        if pa.types.is_floating(self.labels.type):
            missing |= np.isnan(parse_numbers(self.labels, self.place).values)
        self._refuse_cells("community", missing, "names no community")
        return to_numpy(pc.dictionary_encode(labels).indices, np.int64)

    def _refuse_cells(self, name: str, faulty: Flags, fault: str) -> None:
        if faulty.any():
            title, row = self.titles[name], int(faulty.argmax())
            cell = self.scores._columns[title][row].as_py()
            raise self.refusal(row, f"{title} {'is empty' if cell in (None, '') else f'{excerpt(cell)} {fault}'}", name)


def choose_matched(scores: Scores, match: str | Collection[str], undirected: bool) -> tuple[Matched, list[str]]:
    """Find the columns that ``match`` names. Return them with notes on what was decided."""
    offered: dict[str, list[str]] = {}
    for title in scores._columns:
        offered.setdefault(shape_column(title) or title, []).append(title)
    wanted = [str(name).strip() for name in (match.split(",") if isinstance(match, str) else match)]
    everything = [name.casefold() for name in wanted] == ["all"]
    titles, notes = _all(scores, offered, undirected) if everything else _named(scores, offered, wanted, undirected)
    if not titles:
        hint = " A plain degree needs --undirected." if PLAIN_DEGREE in offered and not undirected else ""
        raise InputError(
            f"{scores.source} has no column to match, such as {', '.join(COLUMNS)}.{hint} "
            "Make a node table with the profile command, or ask for a shape with --shape social."
        )
    for name, title in titles.items():
        if len(offered[name]) > 1 and title not in wanted:
            notes.append(f"Of {' and '.join(offered[name])}, {title} is matched. To change that, name one in --match.")
    ordered = {name: titles[name] for name in (PLAIN_DEGREE, *COLUMNS) if name in titles}
    return Matched(scores, ordered, undirected), notes


def _all(scores: Scores, offered: Mapping[str, list[str]], undirected: bool) -> tuple[dict[str, str], list[str]]:
    titles, notes = {name: name if name in found else found[0] for name, found in offered.items()}, []
    if PLAIN_DEGREE in titles and not titles.keys().isdisjoint(DEGREES):
        del titles[PLAIN_DEGREE]  # Gephi gives the sum of the other two as well
    elif PLAIN_DEGREE in titles and not undirected:
        notes.append(f"{titles.pop(PLAIN_DEGREE)} does not tell directions, so it is matched only with --undirected.")
    if "community_degree" in titles and "community" not in titles:
        notes.append(f"{titles.pop('community_degree')} is not matched, as {scores.source} names no communities.")
    return titles, notes


def _named(
    scores: Scores, offered: Mapping[str, list[str]], wanted: Sequence[str], undirected: bool
) -> tuple[dict[str, str], list[str]]:
    titles, notes = {}, []
    if not wanted:
        raise InputError("--match names no column. Give it all, or some of " + ", ".join(COLUMNS) + ".")
    for word in wanted:
        if (name := shape_column(word)) is None:
            raise InputError(f"--match cannot match {excerpt(word)}. Give it all, or some of {', '.join(COLUMNS)}.")
        if name == PLAIN_DEGREE and not undirected:
            raise InputError(f"{word} does not tell directions. Pass --undirected, or match out_degree and in_degree.")
        if name == PLAIN_DEGREE and name not in offered:
            name = next((degree for degree in DEGREES if degree in offered), name)
        if name not in offered:
            has = f"It has {', '.join(scores._columns)}." if offered else "It has only scores."
            raise InputError(f"{scores.source} has no column {word}. {has} Leave {word} out of --match.")
        titles[name] = word if word in offered[name] else offered[name][0]
    if "community_degree" in titles and "community" not in titles:
        if "community" not in offered:
            raise InputError(f"{scores.source} names no communities. Leave community_degree out of --match.")
        titles["community"] = offered["community"][0]
        notes.append(f"{titles['community']} is matched too, as {titles['community_degree']} depends on it.")
    return titles, notes


def node_table(ids: pa.Array, scores: NDArray[Any], columns: NodeColumns, labels: pa.Array | None = None) -> pa.Table:
    """Lay out the columns that are present. ``labels`` replace the communities' numbers."""
    table = {"id": ids, "score": from_numpy(scores)}
    table |= {name: from_numpy(values) for name in COLUMNS if (values := getattr(columns, name)) is not None}
    return pa.table(table if labels is None else table | {"community": labels})
