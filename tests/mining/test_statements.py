import re
from importlib.resources import files

import pytest
import sqlglot
from sqlglot import exp

SQL = "".join(file.read_text() for file in (files("invert.mining") / "sql").iterdir())


def unqualified_tables(sql):
    sql = re.sub(r"\{(?:,|\+|OR|UNION ALL) ([^{}]*)\}", r"\1", sql).replace("#", "0").replace("$", "")
    names = set()
    for tree in filter(None, sqlglot.parse(sql, dialect="duckdb")):
        bare = {table.name for table in tree.find_all(exp.Table) if table.name and table.db != "scratch"}
        names |= bare - {cte.alias for cte in tree.find_all(exp.CTE)}
    return names


def test_every_table_in_every_statement_is_in_the_scratch_schema():
    assert not unqualified_tables(SQL)


@pytest.mark.parametrize("place", ["FROM", "JOIN", "UPDATE", "INTO"])
def test_a_forgotten_schema_is_noticed(place):
    assert unqualified_tables(SQL.replace(f"{place} scratch.", f"{place} "))
