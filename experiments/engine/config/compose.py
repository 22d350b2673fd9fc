"""Composing the config folder with Hydra."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from experiments import ROOT
from experiments.engine.config.overrides import for_hydra, overridden_key
from experiments.engine.config.values import ConfigError
from grsaa.files import detect_encoding

CONFIG = ROOT / "config"


class Folder:
    """A config folder as plain UTF-8, whatever an editor saved it as. Hydra reads nothing else."""

    def __init__(self, source: Path) -> None:
        self._source = source
        paths = sorted(path for path in source.rglob("[!.]*") if path.suffix in (".yaml", ".yml"))
        self._paths = {path.relative_to(source).with_suffix("").as_posix(): path for path in paths}
        self._texts = {name: _text(path) for name, path in self._paths.items()}
        self._trees = {name: self._parse(name) for name in self._paths}
        if "config" not in self._trees:
            raise ConfigError(f"{source / 'config.yaml'}: no such file")
        self._experiments = self._include_experiments()

    @contextmanager
    def copy(self) -> Iterator[Path]:
        with TemporaryDirectory() as temporary:
            for name, text in self._texts.items():
                path = Path(temporary, f"{name}.yaml")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text, encoding="utf-8")
            yield Path(temporary)

    def compose(self, overrides: Sequence[str] = ()) -> dict[str, Any]:
        with self.copy() as copy, initialize_config_dir(str(copy), version_base="1.3"):
            try:
                return resolved(compose("config", list(map(for_hydra, overrides))))
            except (HydraException, OmegaConfBaseException) as error:
                raise ConfigError(self._explain(error, overrides)) from None

    def preset(self, overrides: Sequence[str]) -> tuple[str, dict[str, Any]]:
        """The name of the preset in force, and what it sets."""
        entries = [entry for entry in self._defaults() if isinstance(entry, dict)]
        names = [entry["preset"] for entry in entries if "preset" in entry]
        names += [o.partition("=")[2] for o in overrides if overridden_key(o) == "preset"]
        name = str(names[-1]) if names else ""
        return name, self._trees.get(f"preset/{name}", {})

    def written(self, key: str) -> tuple[str, dict[str, Any]] | None:
        """The file that holds `key`, presets aside, and its content as part of the whole config."""
        group, name = [*re.split(r"[.\[]| with | \(", key), ""][:2]
        for file, tree in self._trees.items():
            if file.startswith("experiment/") and file not in self._experiments:
                continue
            if file.startswith(f"{group}/") and name in tree:
                return self._shown(file), {group: tree}
            if "/" not in file and group in tree:
                return self._shown(file), tree
        return None

    @contextmanager
    def naming_files(self, overrides: Sequence[str] = ()) -> Iterator[None]:
        """Add to each line of a ConfigError the file of its key, unless an override set it."""
        given = tuple(map(overridden_key, overrides))
        try:
            yield
        except ConfigError as error:
            lines = []
            for line in str(error).splitlines():
                found = None if line.startswith(given) else self.written(line.partition(":")[0])
                lines.append(f"{line} (see {found[0]})" if found else line)
            raise ConfigError("\n".join(lines)) from None

    def _include_experiments(self) -> list[str]:
        """Add every file in experiment/ to Hydra's defaults list, ahead of the preset."""
        defaults = self._defaults()
        entries = [e for e in defaults if isinstance(e, dict) and "experiment" in e]
        listed = [f"experiment/{stem}" for entry in entries for stem in entry["experiment"] or ()]
        owners = {name: file for file in listed for name in self._trees.get(file, ())}
        chosen = list(listed)
        for file, tree in self._trees.items():
            if not re.fullmatch("experiment/[^/]+", file) or file in listed:
                continue
            taken = [name for name in tree if name in owners]
            # A list that names one of two rival files has chosen between them.
            if taken and owners[taken[0]] not in listed:
                raise ConfigError(
                    f"{self._shown(file)}: {self._shown(owners[taken[0]])} defines "
                    f"{taken[0]!r} too. Rename the first key of one"
                )
            if not taken:
                owners |= dict.fromkeys(tree, file)
                chosen.append(file)
        stems = [file.removeprefix("experiment/") for file in chosen]
        others = [entry for entry in defaults if entry not in entries]
        tree = {**self._trees["config"], "defaults": [{"experiment": stems}, *others]}
        self._texts["config"] = yaml.safe_dump(tree, sort_keys=False)
        return chosen

    def _defaults(self) -> list[Any]:
        return list(self._trees["config"].get("defaults") or ())

    def _parse(self, name: str) -> dict[str, Any]:
        try:
            tree = _tree(self._texts[name])
        except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
            mark = getattr(error, "problem_mark", None)
            line = f", line {mark.line + 1}" if mark else ""
            problem = getattr(error, "problem", str(error).partition("\n")[0] or "has no keys")
            raise ConfigError(f"{self._shown(name)}{line}: {problem}") from None
        if not isinstance(tree, dict):
            raise ConfigError(f"{self._shown(name)}: should hold keys, not a list")
        return cast(dict[str, Any], tree)

    def _shown(self, name: str) -> str:
        return self._paths[name].relative_to(self._source.parent).as_posix()

    def _explain(self, error: Exception, overrides: Sequence[str]) -> str:
        first = str(error).strip().partition("\n")[0] or str(error.__cause__)
        if preset := re.search(r"Could not find 'preset/(.*)'", first):
            known = [name.partition("/")[2] for name in self._trees if name.startswith("preset/")]
            return f"preset: there is no {preset[1]!r}; choose from {', '.join(known)}"
        if ambiguous := re.match(r"Ambiguous value for argument '\+*(.*?)=", first):
            return (
                f'{ambiguous[1]}: has several values. Give them as sweep="{ambiguous[1]}=A,B" to '
                "try each, as [A,B] for a list, or in quotes for text"
            )
        if override := getattr(error, "override", None):
            return f"{overridden_key(override)}: cannot read the value; {first}"
        return f"{' '.join(overrides) or 'config'}: {first}"


def resolved(config: DictConfig) -> dict[str, Any]:
    try:
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except OmegaConfBaseException as error:
        raise ConfigError(f"{error.full_key}: {str(error).splitlines()[0]}") from None


@cache
def _tree(text: str) -> object:
    return OmegaConf.to_container(OmegaConf.create(text))


def _text(path: Path) -> str:
    saved = path.read_bytes()
    text = saved.decode(detect_encoding(saved), errors="replace")
    return "\n".join(text.expandtabs(2).splitlines())
