"""Half an hour of traffic at one signalised junction, in SUMO."""

import os
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import sumo
from worker_loop import serve

JUNCTION = Path(__file__).resolve().parent / "junction"


def run_sumo_program(program: str, arguments: str) -> None:
    # The launchers that pip installs would start another Python for every run.
    binary = Path(sumo.SUMO_HOME) / "bin" / program
    command = [str(binary), "--xml-validation", "never", *arguments.split()]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def render_template(name: str, **inputs: float) -> None:
    Path(name).write_text((JUNCTION / name).read_text().format(**inputs))


def simulate(seed: int, **inputs: float) -> dict[str, float]:
    render_template("demand.rou.xml", **inputs)
    render_template("tls.add.xml", **inputs)
    run_sumo_program(
        "sumo",
        f"-n x.net.xml -r demand.rou.xml -a tls.add.xml --seed {seed} --no-step-log"
        " --statistic-output stats.xml --duration-log.statistics",
    )
    trips = ElementTree.parse("stats.xml").find("vehicleTripStatistics")
    assert trips is not None
    return {name: float(trips.attrib[name]) for name in ("timeLoss", "departDelay")}


with tempfile.TemporaryDirectory() as directory:
    os.chdir(directory)
    for template_name in ("x.nod.xml", "x.edg.xml", "x.con.xml"):
        render_template(template_name)
    run_sumo_program("netconvert", "-n x.nod.xml -e x.edg.xml -x x.con.xml -o x.net.xml")
    serve(simulate)
