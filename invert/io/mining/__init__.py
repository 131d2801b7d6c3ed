"""What only mining reads: graphs that come without scores, and priors."""
