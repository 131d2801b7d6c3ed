"""Where work runs. This package is handed functions to run and knows nothing of graphs."""
