import ast
import re

import pytest
from support import ROOT

PACKAGE = ROOT / "src/egoergm"
LAYERS = [
    "syntax",
    "config",
    "survey",
    "model",
    "estimation",
    "inference",
    "dynamics",
    "study",
    "reporting",
    "cli",
]


STEPS = [
    "problem",
    "feasibility",
    "expansion",
    "sampling",
    "mcmc",
    "location",
    "statuses",
    "advice",
    "solve",
]


def imports(layer):
    for path in [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    later = tuple(f"egoergm.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    assert [name for name in imports(layer) if name.startswith(later)] == []


@pytest.mark.parametrize("user", [*LAYERS[5:], *(f"estimation/{step}" for step in STEPS)])
def test_the_solvers_parts_are_used_in_order_and_by_their_interfaces(user):
    own = user.removeprefix("estimation/")
    allowed = STEPS[: STEPS.index(own)] if own in STEPS else STEPS
    used = {
        name.removeprefix("egoergm.estimation.") for name in imports(user) if "estimation" in name
    }
    # Compiled code can call other kernels only as names of their own module.
    allowed = {*allowed, "egoergm.estimation", *["sampling.kernels"] * (user == "dynamics")}
    assert {name for name in used if not name.startswith(own)} <= allowed


@pytest.mark.parametrize("step", STEPS[:5])
def test_each_part_says_what_its_files_are_for(step):
    folder = PACKAGE / "estimation" / step
    named = re.findall(r"^(\w+\.py) ", (folder / "__init__.py").read_text(), re.M)
    assert {*named, "__init__.py"} == {path.name for path in folder.glob("*.py")}


def test_estimation_sees_only_arrays():
    assert [
        name for name in imports("estimation") if name.startswith(("pandas", "egoergm.survey"))
    ] == []
