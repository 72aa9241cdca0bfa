"""Print pip constraints that pin each dependency to its declared lower bound, and torch to the tested one."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def oldest() -> dict[str, str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [own for name, own in project["optional-dependencies"].items() if name not in ("dev", "docs")]
    pins = {}
    for requirement in [*project["dependencies"], *(each for own in extras for each in own)]:
        bound = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
        if bound is None:
            raise SystemExit(f"pyproject.toml: '{requirement}' needs a lower bound.")
        pins[bound[1]] = bound[2]
    tested = (ROOT / "constraints.txt").read_text(encoding="utf-8")
    return pins | dict(re.findall(r"^(torch)==(\S+)", tested, re.MULTILINE))


if __name__ == "__main__":
    print("\n".join(f"{name}=={version}" for name, version in oldest().items()))
