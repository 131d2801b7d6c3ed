"""The public functions. Each leads data from reading through a solver to the check, and explains the outcome."""
