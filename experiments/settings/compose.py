"""From the config folder and Hydra overrides to checked settings."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from pydantic import ValidationError

from experiments.settings.base import ConfigError
from experiments.settings.schema import Settings
from grsaa.files.encoding import detect_encoding

CONFIG = Path(__file__).parents[2] / "config"


def load_settings(overrides: Sequence[str] = (), folder: Path = CONFIG) -> Settings:
    with readable_copy(folder) as copy, initialize_config_dir(str(copy), version_base="1.3"):
        try:
            return validated(compose("config", list(overrides)))
        except HydraException as error:
            raise ConfigError(_explain(error, overrides, folder)) from None


def split_overrides(text: str) -> list[str]:
    """Split at spaces, except within quotes or brackets. Hydra reads the quotes itself."""
    overrides: list[str] = []
    for word in text.split():
        last = overrides[-1] if overrides else ""
        is_open = sum(map(last.count, "[{")) > sum(map(last.count, "]}"))
        if is_open or last.count("'") % 2 or last.count('"') % 2:
            overrides[-1] += f" {word}"
        else:
            overrides.append(word)
    # Snakemake strips a closing quote from the end of a --config value.
    for quote in "'\"":
        if overrides and overrides[-1].count(quote) % 2:
            overrides[-1] += quote
    return overrides


@contextmanager
def readable_copy(folder: Path) -> Iterator[Path]:
    """The config as plain UTF-8, whatever an editor saved it as. Hydra reads nothing else."""
    with TemporaryDirectory() as temporary:
        for path in sorted(folder.rglob("*.yaml")):
            saved = path.read_bytes()
            text = saved.decode(detect_encoding(saved), errors="replace")
            copy = temporary / path.relative_to(folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text("\n".join(text.expandtabs(2).splitlines()), encoding="utf-8")
            try:
                OmegaConf.load(copy)
            except (yaml.YAMLError, OmegaConfBaseException, OSError) as error:
                mark = getattr(error, "problem_mark", None)
                line = f", line {mark.line + 1}" if mark else ""
                problem = getattr(error, "problem", str(error).splitlines()[0])
                raise ConfigError(f"{path.relative_to(folder.parent)}{line}: {problem}") from None
        yield Path(temporary)


def validated(config: DictConfig) -> Settings:
    try:
        return Settings.model_validate(OmegaConf.to_container(config, resolve=True))
    except OmegaConfBaseException as error:
        raise ConfigError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
    except ValidationError as error:
        # A misspelt key is both unknown and missing; the unknown one is the news.
        mistakes = sorted(error.errors(), key=lambda mistake: mistake["type"] != "extra_forbidden")
        lines = []
        for mistake in mistakes[:2]:
            key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in mistake["loc"])[1:]
            said = mistake["msg"].removeprefix("Value error, ").removeprefix("Input ")
            causes = {"extra_forbidden": "unknown key", "missing": "missing"}
            lines.append(
                f"{key}: " + causes.get(mistake["type"], f"{said}, got {mistake['input']!r}")
            )
        raise ConfigError("\n".join(lines)) from None


def _explain(error: HydraException, overrides: Sequence[str], folder: Path) -> str:
    first = str(error).strip().splitlines()[0] if str(error).strip() else str(error.__cause__)
    if unknown := re.match(r"Could not override '(.*?)'", first):
        return f"{unknown[1]}: unknown key"
    if preset := re.search(r"Could not find 'preset/(.*)'", first):
        known = ", ".join(sorted(path.stem for path in (folder / "preset").glob("*.yaml")))
        return f"preset: there is no {preset[1]!r}; choose from {known}"
    return f"{getattr(error, 'override', None) or ' '.join(overrides) or 'config'}: {first}"
