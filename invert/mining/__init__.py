"""Graph mining in SQL. A task is a function that drives the statements in ``sql/``, and a line in `tasks.TASKS`.

Every task starts from two tables: ``node(node)``, numbered from 0 in the order of the ids, and
``arc(source, target, weight)``, which holds an undirected edge in both directions. It ends with the table
``result``. Of a graph that is sent, only these numbers reach the database, never an id.

SQL names every table as ``scratch.NAME``. Neither database has a search path that leads there or to a user's
tables, so a statement that leaves the schema out fails.
"""
