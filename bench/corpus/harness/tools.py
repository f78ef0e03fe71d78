"""Builds the corpus's plugins and installs third-party simulators, on demand."""

import argparse
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .catalogue import CORPUS, Simulator

ROOT = CORPUS.parent.parent


@dataclass(frozen=True)
class Toolchain:
    plugins: Path
    venv: Path

    def get_simulator_section(self, simulator: Simulator) -> dict[str, Any]:
        """The study file's `simulator`, with absolute paths."""
        section = dict(simulator.study["simulator"])
        if "plugin" in section:
            section["plugin"] = str(self.plugins / section["plugin"])
        else:
            script = (CORPUS / "studies" / section["worker"][1]).resolve()
            section["worker"] = [str(self.venv / "bin" / "python"), str(script)]
        return section


def add_tool_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugins", type=Path, metavar="DIR", help="corpus/ of a build that has our plugins"
    )
    parser.add_argument(
        "--venv", type=Path, metavar="DIR", help="a venv that has requirements.txt installed"
    )


def prepare_tools(options: argparse.Namespace, simulators: list[Simulator]) -> Toolchain:
    origins = {simulator.origin for simulator in simulators}
    build = ROOT / "build" / "corpus-plugins"
    venv = ROOT / "build" / "corpus-venv"
    if "ours" in origins and not options.plugins:
        build_plugins(build)
    if "others" in origins and not options.venv:
        install_simulators(venv)
    return Toolchain(
        (options.plugins or build / "corpus").resolve(), (options.venv or venv).resolve()
    )


def build_plugins(build: Path) -> None:
    sources = [CORPUS / "CMakeLists.txt", CORPUS / "replicate.cpp"]
    sources += [*CORPUS.glob("simulators/*"), *ROOT.glob("plugins/support/*")]
    make_if_stale(
        build / "built",
        sources,
        ["cmake", "-S", CORPUS, "-B", build, "-DCMAKE_BUILD_TYPE=Release"],
        ["cmake", "--build", build],
    )


def install_simulators(venv: Path) -> None:
    requirements = CORPUS / "requirements.txt"
    make_if_stale(
        venv / "installed",
        [requirements],
        [ROOT / "scripts" / "install-packages", "bench"],
        [sys.executable, "-m", "venv", venv],
        [venv / "bin" / "pip", "install", "--quiet", "--requirement", requirements],
    )


def make_if_stale(stamp: Path, sources: list[Path], *commands: list[str | Path]) -> None:
    if stamp.exists() and all(path.stat().st_mtime <= stamp.stat().st_mtime for path in sources):
        return
    print(f"Preparing {stamp.parent}", file=sys.stderr)
    for command in commands:
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    stamp.touch()
