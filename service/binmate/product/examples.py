"""The example line files that are installed with binmate."""

from pathlib import Path

from binmate.product.spelling import suggestion

FOLDER = Path(__file__).parents[1] / "examples"


def examples() -> dict[str, str]:
    """Each example's name, with the first line of its file, which says what it shows."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        for path in sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem)
    }


def example_path(name: str) -> Path:
    """Where an example is installed. Raises ValueError if there is none of this name."""
    known, stem = examples(), name.removesuffix(".toml")
    if stem not in known:
        hint = suggestion(stem, known) or f"; there are {', '.join(known)}"
        raise ValueError(f"there is no example {name!r}{hint}")
    return FOLDER / f"{stem}.toml"
