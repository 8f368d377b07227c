"""The layout and the habits that docs/development.md describes."""

import ast
import re
from collections import Counter

import pytest
from support import ROOT

PACKAGE = ROOT / "src/egoergm"
# Each package may import only those before it.
PACKAGES = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/development.md").read_text(), re.M)
# These are used through their `__init__.py` alone.
INTERFACES = [
    "problem",
    "expansion",
    "sampling.kernels",
    "sampling",
    "estimation.feasibility",
    "estimation.mcmc",
    "dynamics.kernels",
]
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports(package=""):
    """Each module of the package, with each module and name that it imports."""
    for module, tree in TREES.items():
        for node in ast.walk(tree) if module.startswith(package) else ():
            if isinstance(node, ast.ImportFrom):
                yield from ((module, node.module, alias.name) for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((module, alias.name, "") for alias in node.names)


def test_the_manual_lists_every_package():
    assert set(PACKAGES) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_one_way(package):
    later = tuple(f"egoergm.{name}." for name in PACKAGES[PACKAGES.index(package) + 1 :])
    assert [row for row in imports(f"{package}.") if f"{row[1]}.".startswith(later)] == []


@pytest.mark.parametrize("package", INTERFACES)
def test_a_numerical_package_is_used_by_its_interface(package):
    outside = (row for row in imports() if not row[0].startswith(f"{package}."))
    inner = {imported for _, imported, _ in outside if imported.startswith(f"egoergm.{package}.")}
    assert inner <= {f"egoergm.{name}" for name in INTERFACES}


def test_no_module_imports_anothers_private_name():
    assert [row for row in imports() if re.match("_[^_]", row[2])] == []


@pytest.mark.parametrize("package", ["problem", "expansion", "sampling", "estimation"])
def test_the_numerical_packages_see_only_arrays(package):
    others = ("pandas", "egoergm.io", "egoergm.survey")
    assert [row for row in imports(f"{package}.") if row[1].startswith(others)] == []


@pytest.mark.parametrize(
    "init", sorted(PACKAGE.glob("*/**/__init__.py")), ids=lambda p: p.parent.name
)
def test_each_package_says_what_its_files_are_for(init):
    named = re.findall(r"^(\w+\.py) ", init.read_text("utf-8"), re.M)
    assert set(named) == {path.name for path in init.parent.glob("[a-z]*.py")}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_statement_assigns_several_separate_values():
    packed = [
        (module, node.lineno)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign)
        and isinstance(node.targets[0], ast.Tuple)
        and isinstance(node.value, ast.Tuple)
    ]
    assert packed == []
