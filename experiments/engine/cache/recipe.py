"""What one job of the workflow does: python -m experiments.engine.cache.recipe RECIPE.json"""

import gc
import hashlib
import json
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from experiments.engine.arithmetic import pin
from experiments.engine.cache.fingerprint import Recorder, files_named_in
from experiments.engine.output import write_text
from experiments.engine.targets import locate

_SAVED = Path(".snakemake/recipes")


@dataclass(frozen=True)
class Recipe:
    """Calls `function(inputs, outputs, **arguments)`, then writes its fingerprint.

    One that `solves` runs a user's code, which may read any file, and also gets the `recorder`.
    """

    function: str
    arguments: dict[str, Any]
    inputs: list[str]
    outputs: list[str]
    fingerprint: str
    solves: bool = False

    def saved(self) -> str:
        """A file that holds it, named by its content, so that a job's command stays short."""
        text = json.dumps(asdict(self))
        path = _SAVED / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
        if not (path.is_file() and path.read_bytes() == text.encode()):
            write_text(path, text)
        return str(path)

    @property
    def identity(self) -> dict[str, Any]:
        """Free of the output folder's name."""
        files = [Path(name).parts[-2:] for name in (*self.inputs, *self.outputs)]
        whole = {"function": self.function, "arguments": self.arguments, "files": files}
        return dict(json.loads(json.dumps(whole)))

    def run(self) -> None:
        inputs, outputs = ([Path(name) for name in names] for names in (self.inputs, self.outputs))
        recorder = Recorder(self.solves, files_named_in(self.arguments) if self.solves else inputs)
        # The collector would walk the imported modules over and over, and once more at exit.
        gc.disable()
        function = locate(self.function)
        gc.freeze()
        gc.enable()
        arguments = {**self.arguments, "recorder": recorder} if self.solves else self.arguments
        function(inputs, outputs, **arguments)
        recorder.write(Path(self.fingerprint), self.identity, outputs)
        print("wrote", *outputs)
        gc.freeze()


if __name__ == "__main__":
    pin()
    Recipe(**json.loads(Path(sys.argv[1]).read_text("utf-8"))).run()
