"""Kronecker products: star designs, their known answers, expansion into edges, and approximation of scores."""
