"""The problem, graphs, certificates and errors. Every other package uses these, and they use no other."""

RELEASE = "0.1.0"
