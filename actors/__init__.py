"""Where work runs: on threads, Ray actors or MPI ranks. An engine is handed the function to run."""
