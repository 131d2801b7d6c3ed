"""The choices that the Kronecker functions and their commands share."""

from invert.model import options
from invert.model.errors import InputError

LOOPS = ("none", "center", "leaf")
QUESTIONS = ("pagerank", "degree", "triangles", "clustering", "component", "distance")
GENERATED_FORMATS = ("csv", "tsv", "binary", "parquet", "mtx", "graphalytics")
GENERATING_ENGINES = ("auto", "local", "ray", "mpi")


def checked_shard(shard: object) -> tuple[int, int]:
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise InputError(f"A shard is a pair such as (0, 4), the first of four, not {shard!r}.")
    index, count = options.whole_number("I of --shard I/N", shard[0], 0), options.whole_number("Its N", shard[1], 1)
    if index >= count:
        raise InputError(f"Shards count from 0, so --shard runs from 0/{count} to {count - 1}/{count}.")
    return index, count
