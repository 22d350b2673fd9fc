"""The released name of `python -m validation recourse`."""

from validation.__main__ import main

main("recourse")
