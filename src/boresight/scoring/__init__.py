"""Run a solver, and judge its answer by one yardstick that is the same for all."""
