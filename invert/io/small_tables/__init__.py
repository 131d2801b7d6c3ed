"""Tables that go with scores or a graph: histograms, partitions, priors, labels and centroids. One module a kind."""
