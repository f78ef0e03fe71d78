import ast
import graphlib

from support import REPOSITORY


def test_package_has_no_import_cycle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    files = {file.stem: file for file in (REPOSITORY / "python/sonde").glob("*.py*")}
    graph = {}
    for name, file in files.items():
        graph[name] = set()
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                assert not any(alias.name.split(".")[0] == "sonde" for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level:
                targets = [node.module] if node.module else [alias.name for alias in node.names]
                graph[name] |= {target if target in files else "__init__" for target in targets}
            elif isinstance(node, ast.ImportFrom):
                assert node.module.split(".")[0] != "sonde"
    assert "_function" in graph["_study"]
    graphlib.TopologicalSorter(graph).prepare()  # Raises CycleError.
