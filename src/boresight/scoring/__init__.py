"""Run solvers, and judge every answer by the same yardstick.

`run` calls a solver and hands its solution to `score`, which reads from top to bottom and calls
each of the other files in turn.
"""
