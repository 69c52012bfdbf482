"""The shipped examples: NAME.evrp alone, or a folder NAME with NAME.evrp and its tables."""

from pathlib import Path

from evrpdsl._files import shipped, write_atomically
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import did_you_mean

_GROUPS = ("examples", "problems", "cookbook")


def shipped_examples() -> dict[str, Path]:
    found: dict[str, Path] = {}
    for group in _GROUPS:
        for path in sorted((shipped("specs") / group).iterdir()):
            spec = path / f"{path.name}.evrp" if path.is_dir() else path
            if spec.suffix == ".evrp" and spec.is_file():
                found[f"{group}/{spec.stem}" if spec.stem in found else spec.stem] = spec
    return found


def description(spec: Path) -> str:
    first_line = spec.read_text(encoding="utf-8").partition("\n")[0]
    return first_line.removeprefix("#").strip() if first_line.startswith("#") else ""


def copy_example(name: str, folder: Path, force: bool) -> list[Path]:
    """The files written, the spec first. A file that the user has changed is never replaced."""
    examples = shipped_examples()
    spec = examples.get(name.removesuffix(".evrp"))
    if spec is None:
        hint = did_you_mean(name, examples, f"there are {', '.join(examples)}")
        raise SpecError.at(None, f"there is no example `{name}`", hint)
    beside = sorted(spec.parent.iterdir()) if spec.parent.name == spec.stem else []
    contents = {folder / path.name: path.read_bytes() for path in (spec, *beside) if path.is_file()}
    for target, content in contents.items():
        if not force and target.exists() and target.read_bytes() != content:
            cure = "choose another folder with -o, or replace it with --force"
            raise SpecError.at(Span(str(target)), "this file exists already", cure)
    folder.mkdir(parents=True, exist_ok=True)
    for target, content in contents.items():
        write_atomically(target, content)
    return list(contents)
