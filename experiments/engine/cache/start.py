"""Each job's command: python -m experiments.engine.cache.start RECIPE.json

It hands the job to a warm parent if there is one, and otherwise runs it here. It imports little,
since that is the cost to be saved.
"""

import json
import os
import socket
import sys

# Names the folder of the warm parents' sockets.
WARM = "GRSAA_WARM"
ACCEPTED = b"+"


def socket_of(folder: str, solves: bool) -> str:
    return f"{folder}/{'solve' if solves else 'report'}"


def _handed_over(saved: str, folder: str) -> int | None:
    """The job's exit status, or None if no parent took it."""
    with open(saved, encoding="utf-8") as text:  # noqa: PTH123
        address = socket_of(folder, json.load(text)["solves"])
    with socket.socket(socket.AF_UNIX) as parent:
        try:
            parent.connect(address)
            socket.send_fds(parent, [b" "], [0, 1, 2])
            parent.sendall(json.dumps([saved, dict(os.environ)]).encode() + b"\n")
            if parent.recv(1) != ACCEPTED:
                return None
        except OSError:
            return None
        status = int(parent.recv(16) or 1)
    if status < 0:
        print(f"The job was killed by signal {-status}.", file=sys.stderr)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    warm = os.environ.pop(WARM, None)
    if warm and (ended := _handed_over(sys.argv[1], warm)) is not None:
        sys.exit(ended)
    from experiments.engine.arithmetic import pin
    from experiments.engine.cache.recipe import Recipe

    pin()
    Recipe.load(sys.argv[1]).run()
