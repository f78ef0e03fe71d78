"""Calls sonde, and measures its CPU time without the simulator's."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

ONE_THREAD = {"SONDE_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class SondeError(Exception):
    pass


@dataclass(frozen=True)
class SondeProcess:
    program: Path
    directory: Path
    overrides: list[str]

    def call(self, command: str, *arguments: str | Path, output_file: str = "log.txt") -> float:
        """Runs `command` on the study, appends stdout to `output_file`, and returns CPU seconds."""
        tokens = [self.program, command, "study.yaml", *arguments]
        tokens += [token for override in self.overrides for token in ("--set", override)]
        log = self.directory / "log.txt"
        with (self.directory / output_file).open("a") as output, log.open("a") as errors:
            process = subprocess.Popen(
                tokens,
                cwd=self.directory,
                env=os.environ | ONE_THREAD,
                stdout=output,
                stderr=errors,
            )
        seconds = wait_for_cpu_seconds(process.pid)
        if process.wait() != 0:
            log_tail = log.read_text().strip()[-400:]
            raise SondeError(f"`{command}` ended with {process.returncode}: {log_tail}")
        return seconds


def wait_for_cpu_seconds(pid: int) -> float:
    """Waits for a process to end, and reads its time before it is reaped.

    The time that wait4 gives would include its children, which are the simulator.
    """
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    stat_fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    user_ticks, system_ticks = stat_fields[11:13]
    return (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")
