"""The released name of `python -m validation soundness`."""

from validation.__main__ import main

main("soundness")
