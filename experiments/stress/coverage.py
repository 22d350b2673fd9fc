"""The released name of `python -m validation coverage`."""

from validation.__main__ import main

main("coverage")
