"""What every other part passes around: scores, graphs, certificates, results and errors."""
