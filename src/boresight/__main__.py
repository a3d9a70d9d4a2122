"""`python -m boresight`."""

from .cli import main

main(prog_name="boresight")
