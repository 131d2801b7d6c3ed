"""Measure the figures behind ``--shape social`` and ``--shape web``.

Run with ``python -m bench.presets``.
"""

import math

import numpy as np

from bench.measure import print_table
from bench.samples import public_profile
from invert.coordinator.shape_options import Preset
from invert.verify import shape

KINDS = {
    "social": ("polblogs", "wiki-Vote", "soc-Epinions1", "facebook_combined", "email-Enron"),
    "web": ("cnr-2000",),
}
# Communities are counted until they hold this fraction of the nodes. The rest are mostly tiny components.
COVERED = 0.9


def measure(name: str) -> Preset:
    profile = public_profile(name)
    columns, nodes = profile.columns, len(profile.table)
    communities = np.searchsorted(np.cumsum(np.bincount(columns.community)), COVERED * nodes) + 1
    return Preset(
        reciprocity=math.nan if profile.undirected else shape.reciprocity(columns),
        clustering=shape.mean_clustering(columns),
        mixing=shape.mixing(columns),
        communities=communities / math.sqrt(nodes),
        max_degree=shape.max_degree(columns) / math.sqrt(nodes),
    )


def main() -> None:
    for kind, names in KINDS.items():
        rows = {name: measure(name) for name in names}
        rows[f"median: {kind}"] = np.nanmedian(list(rows.values()), axis=0)
        header = ["graph", "reciprocity", "clustering", "mixing", "communities / √n", "max degree / √n"]
        print_table(header, ([name, *("" if np.isnan(x) else f"{x:.3f}" for x in row)] for name, row in rows.items()))


if __name__ == "__main__":
    main()
