"""Kronecker products on arrays.

`stars` counts a product of stars, and `answers` knows it at any vertex. `general` does both for any factors.
`sizing` chooses stars for a size. `product` and `copies` expand any product into edges, and `scramble` permutes their
ids. `fit`, `lengths` and `exact_factors` go the other way, from scores to factors.
"""
