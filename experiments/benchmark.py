"""The released name of `python -m validation speed`."""

from validation.__main__ import main

main("speed")
