"""What one job of the workflow does."""

import gc
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from experiments.engine.cache.fingerprint import Recorder, files_named_in
from experiments.engine.output import write_text
from experiments.engine.targets import locate

_SAVED = Path(".snakemake/recipes")


@dataclass(frozen=True)
class Recipe:
    """Calls `function(inputs, outputs, **arguments)`, then writes its fingerprint.

    One that `solves` runs a user's code, which may read any file, and also gets the `recorder`.
    The files in `if_present` are its last inputs if they exist, but nothing makes them for it.
    """

    function: str
    arguments: dict[str, Any]
    inputs: list[str]
    outputs: list[str]
    fingerprint: str
    solves: bool = False
    if_present: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, saved: str) -> "Recipe":
        return cls(**json.loads(Path(saved).read_text("utf-8")))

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

    def run(self, parent: Recorder | None = None) -> None:
        """`parent` is the recorder of the process that this one was forked from."""
        inputs, outputs = ([Path(name) for name in names] for names in (self.inputs, self.outputs))
        named = files_named_in(self.arguments) if self.solves else inputs
        optional = [Path(name) for name in self.if_present]
        recorder = Recorder(self.solves, [*named, *optional], parent)
        with importing():
            function = locate(self.function)
        if not self.solves:
            gc.set_threshold(100_000)  # a figure is very many small objects
        arguments = {**self.arguments, "recorder": recorder} if self.solves else self.arguments
        function([*inputs, *filter(Path.is_file, optional)], outputs, **arguments)
        recorder.write(Path(self.fingerprint), self.identity, outputs)
        print("wrote", *outputs)
        gc.freeze()


@contextmanager
def importing() -> Iterator[None]:
    """The collector would walk the imported modules over and over, and once more at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
