"""Any text to a table of text columns. Nothing here knows what the columns mean.

Bytes become UTF-8 (`decode`) and are indexed by line (`lines`). The first lines show how fields are parted
(`dialects`, `rankings`), which lines are no rows (`titles`, `comments`) and where the rows begin (`header`). `sniff`
takes these steps in order, and Arrow's CSV reader then splits the rows (`fields`). Every step over the whole text is
vectorised, so an untidy file takes the same path as a clean one. Scores, small tables and graphs are all read this way.
"""
