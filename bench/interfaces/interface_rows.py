"""What is timed. To add a command, add a Row."""

from dataclasses import dataclass

from interface_inputs import Sizes


@dataclass(frozen=True)
class Peer:
    name: str
    #: Python statements, with the names that Row lists but `sonde` and `study`.
    setup: str
    code: str


@dataclass(frozen=True)
class Row:
    """Each measurement has a fresh copy of the files of interface_inputs.py.

    Python code can use `sonde`; `study`, which is study.db; the data frames `runs` and `points`;
    and the arrays `X` and `y` of `runs`, and `queries` of `points`.
    """

    name: str
    #: Arguments of the program; `;` separates commands. Empty if only Python has this.
    command: str = ""
    #: The same work in Python, and untimed statements to execute before it.
    code: str = ""
    setup: str = ""
    sizes: Sizes = Sizes()
    #: The field of `sizes` that is multiplied by ten; empty if the work has no size.
    scaled_field: str = "point_count"
    peer: Peer | None = None
    target: str = ""

    @property
    def needs_database(self) -> bool:
        return "study.db" in self.command or "study." in self.code


def make_scikit_learn_peer(code: str) -> Peer:
    setup = """
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
kernel = 1.0 * kernels.Matern(numpy.ones(X.shape[1]), nu=2.5) + kernels.WhiteKernel(0.01)
means = runs.groupby(list(points.columns), as_index=False).mean().to_numpy()
peer = GaussianProcessRegressor(kernel, normalize_y=True).fit(means[:, :-1], means[:, -1])
"""
    return Peer("scikit-learn", setup, code)


LIBKRIGING = Peer(
    "libKriging",
    """
import pylibkriging
groups = runs.groupby(list(points.columns))["y0"].agg(["mean", "count"]).reset_index()
noise = ((0.05 + 0.15 * groups["x0"]) ** 2 / groups["count"]).to_numpy(copy=True)
design, means = groups[points.columns].to_numpy(copy=True), groups["mean"].to_numpy(copy=True)
""",
    "pylibkriging.Kriging(means, design, 'matern5_2', noise=noise)"
    ".predict(queries, True, False, False)",
)


def make_study_row(name: str, command: str, code: str, target: str = "", **sizes: int) -> Row:
    """`command` is a command of study.db, and `code` a method call of `study`."""
    verb, _, flags = command.partition(" ")
    return Row(
        name, f"{verb} study.db {flags}", f"study.{code}", sizes=Sizes(**sizes), target=target
    )


ROWS = [
    Row(
        "predict",
        "predict study.db --at points.csv",
        "study.predict(points)",
        sizes=Sizes(query_count=100_000),
        scaled_field="query_count",
        peer=make_scikit_learn_peer("peer.predict(queries, return_std=True)"),
        target="the peer's",
    ),
    Row(
        "predict-means",
        code="regressor.predict(queries)",
        setup="regressor = sonde.Regressor().fit(X, y)",
        sizes=Sizes(query_count=100_000),
        scaled_field="query_count",
        peer=make_scikit_learn_peer("peer.predict(queries)"),
        target="0.5 of the peer's",
    ),
    Row(
        "predict-one",
        code="for _ in range(20): study.predict(points)",
        setup="study.predict(points)",
        target="0.05",
    ),
    make_study_row(
        "quantiles",
        "predict --at points.csv --quantiles 0.05,0.5,0.95",
        "predict(points, quantiles=[0.05, 0.5, 0.95])",
        "0.25",
        query_count=10_000,
    ),
    *(
        make_study_row(f"sensitivity-{n}", "sensitivity", "sensitivity()", "0.2", factor_count=n)
        for n in (3, 8, 80)
    ),
    make_study_row("optimum", "optimum --minimize y0", "optimum(minimize='y0')", "0.33"),
    make_study_row(
        "front",
        "optimum --set goal.minimize=[y0,y1]",
        "optimum(set={'goal.minimize': ['y0', 'y1']})",
        "0.33",
        output_count=2,
    ),
    make_study_row(
        "calibrate",
        "calibrate --set goal.match.y0=3",
        "calibrate(set={'goal.match.y0': 3})",
        "0.33",
    ),
    *(
        make_study_row(
            f"report-{n}", "report -o a.html", "report('a.html')", "0.25", output_count=n
        )
        for n in (1, 5)
    ),
    make_study_row("codegen", "codegen -o model.py", "codegen('model.py')"),
    make_study_row("status", "status", "text('status')", "twice status-json", output_count=50),
    make_study_row("status-json", "status --json", "status()", output_count=50),
    make_study_row("validate", "validate", "validate()"),
    make_study_row("export", "export", "runs()"),
    make_study_row("discard", "discard 1", "discard([1])"),
    make_study_row("retry", "retry", "retry()"),
    Row(
        "ask-tell",
        "ask study.db --runs 1 --budget 100000; tell study.db new.csv",
        "study.ask(1, budget=100_000); study.tell('new.csv')",
        target="0.33 at ten times the size",
    ),
    Row("fit", "fit runs.csv --outputs y0 --db new.db", "sonde.fit(runs, 'y0', quiet=True)"),
    Row(
        "fit-predict",
        "fit runs.csv --outputs y0 --db new.db --set model.kernel=matern52;"
        "predict new.db --at points.csv",
        "sonde.fit(runs, 'y0', model={'kernel': 'matern52'}, quiet=True).predict(points)",
        sizes=Sizes(point_count=1000, replication_count=5, factor_count=6, query_count=2000),
        scaled_field="query_count",
        peer=LIBKRIGING,
        target="0.33 of the peer's",
    ),
    Row(
        "run",
        "run study.yaml --db new.db --quiet",
        "sonde.open('study.yaml', db='new.db').run(quiet=True)",
        scaled_field="run_count",
    ),
    Row(
        "experiment",
        "experiment experiment.yaml --quiet --jobs 1",
        "sonde.command('experiment', 'experiment.yaml', quiet=True, jobs=1)",
        scaled_field="run_count",
    ),
    Row("check", "check study.yaml", "sonde.command('check', 'study.yaml')", scaled_field=""),
    Row("init", "init new.yaml", "sonde.command('init', 'new.yaml')", scaled_field=""),
    Row("schema", "schema", "sonde.command('schema')", scaled_field=""),
]
