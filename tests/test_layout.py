"""Imports follow the flow of data, and one name has one meaning."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOUNDATIONS = "version errors progress resources aliases arrays compiled crc units catalogue"
FLOW = (
    "estimates stations drawing survey firstbreaks rf nearsurface profiles statics mapping change "
    "results running export stages synthetic pipeline api cli former __main__"
)
ORDER = f"{FOUNDATIONS} {FLOW}".split()
"""Each part of the package may import only itself and those before it."""
CONDUCTORS = {"rfmap.stages.vintage", "rfmap.stages.preflight", "rfmap.stages.gathers"}
"""The stages that call steps in turn, or open all that the survey names."""


@pytest.fixture(scope="module")
def modules():
    """The syntax tree of each module below the top of the package, which gathers public names."""
    paths = {path.relative_to(ROOT).with_suffix(""): path for path in ROOT.glob("rfmap/**/*.py")}
    trees = {
        ".".join(name.parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
        for name, path in paths.items()
    }
    del trees["rfmap"]
    return trees


@pytest.fixture(scope="module")
def imports(modules):
    """What each module imports: at its top, in a function or only for its types."""

    def named(node):
        if isinstance(node, ast.Import):
            return [alias.name for alias in node.names]
        assert not node.level, "imports are absolute"
        inner = (f"{node.module}.{alias.name}" for alias in node.names)
        return [name if name in modules else node.module for name in inner]

    kinds = ast.Import | ast.ImportFrom
    return {
        module: {
            name
            for node in ast.walk(tree)
            if isinstance(node, kinds)
            for name in named(node)
            if name.startswith("rfmap.")
        }
        for module, tree in modules.items()
    }


def place(module):
    return ORDER.index(module.split(".")[1])


def test_imports_follow_the_flow_of_data(imports):
    assert {module.split(".")[1] for module in imports} <= set(ORDER)
    pairs = [(module, other) for module, others in imports.items() for other in others]
    assert [(module, other) for module, other in pairs if place(other) > place(module)] == []


def test_no_modules_import_each_other_in_a_circle(imports):
    TopologicalSorter(imports).prepare()  # raises CycleError, which names them


def test_nothing_is_imported_by_a_former_path(imports):
    assert set().union(*imports.values()) <= set(imports)


def test_the_synthetic_surveys_share_no_code_with_the_fit_that_they_check(imports):
    reached = {module for module in imports if module.startswith("rfmap.synthetic")}
    while more := set().union(*(imports[module] for module in reached)) - reached:
        reached |= more
    assert [module for module in reached if module.startswith("rfmap.profiles")] == []


def test_no_step_takes_the_whole_job(imports):
    takers = {module for module, others in imports.items() if "rfmap.running.job" in others}
    assert {module for module in takers if place(module) <= ORDER.index("stages")} == CONDUCTORS


def test_no_two_public_classes_share_a_name(modules):
    homes = defaultdict(list)
    for module, tree in modules.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(module)
    assert {name: found for name, found in homes.items() if len(found) > 1} == {}


def test_no_module_imports_a_private_name_of_another(modules):
    taken = {
        alias.name
        for tree in modules.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.name.startswith("_") and not alias.name.endswith("__")
    }
    assert taken == set()
