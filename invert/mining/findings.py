"""What `invert.mine` returns, and its files."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from invert.io.paths import to_path
from invert.io.table_output import write_tables
from invert.model.errors import InputError
from invert.report.files import check_report_path
from invert.report.wording import spelled


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """What `invert.mine` returns.

    Attributes
    ----------
    summary : mapping
        The figures that ``--json`` prints: ``task``, ``vertices``, ``edges``, ``directed`` and the task's own.
    table : pyarrow.Table or None
        A row for each node, with its ``id`` as text; for "spanning-tree", a row for each edge. None if the rows
        were not fetched.
    distributions : mapping of str to pyarrow.Table
        Two columns each, x then y, ready to plot: most are a value and the ``count`` of rows that have it.
        ``NAME_by_rank`` is a rank-frequency curve, sampled at up to 1,000 ranks.
    notes : tuple of str
        What the user should know, such as how the graph was read or that a figure is an estimate.
    """

    summary: Mapping[str, Any]
    table: pa.Table | None = field(repr=False)
    distributions: Mapping[str, pa.Table] = field(repr=False)
    notes: tuple[str, ...]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write ``table``, whole or not at all, as CSV, TSV or Parquet by the extension. "-" is standard output."""
        if self.table is None:
            raise InputError("The rows were left in the database. To write them to a file, mine with fetch=True.")
        write_tables({to_path(path): self.table})

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the summary and plots of the distributions as one .html page."""
        check_report_path(to_path(path), json_too=False)
        from invert.report.pages import write_summary_page

        title = f"Graph mining: {self.summary['task']}"
        curves = {name: curve for name, curve in self.distributions.items() if _is_worth_plotting(curve)}
        write_summary_page(to_path(path), title, spelled(self.summary), self.notes, curves)


def _is_worth_plotting(curve: pa.Table) -> bool:
    """Fractions seldom repeat, so their counts are a flat line of ones. Their curve by rank says more."""
    return len(curve) > 0 and all(float(x).is_integer() for x in curve[0].to_pylist())
