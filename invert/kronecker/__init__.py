"""Kronecker graphs with known answers: `design` one, ask for its `truth`, and `generate` it."""
