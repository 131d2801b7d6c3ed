"""Make a whole table of scores from what people have: a top list, a histogram, or a graph of another size.

Real PageRank has a floor, which teleporting sets, and falls towards it as a power of the rank. `top_list` and
`histogram` fill in such scores; `scaling` resamples scores, and `scaled_table` the other columns of a node table too.
"""
