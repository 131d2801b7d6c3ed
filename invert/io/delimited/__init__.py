"""Delimited text to a table of text columns. Nothing here knows what the columns mean.

The text is indexed by line (`lines`). Its first lines show how fields are parted (`dialects`, `sniff`) and
where the rows begin (`header`). Arrow's CSV reader then splits the rows (`fields`). Every step over the
whole text is vectorised, so an untidy file takes the same path as a clean one.
"""

from invert.io.delimited.parse import parse_table

__all__ = ["parse_table"]
