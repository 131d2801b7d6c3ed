"""Forward PageRank and the certificate. Nothing here is shared with any solver."""
