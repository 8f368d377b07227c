import ast
import re

import pytest
from support import ROOT

import egoergm
from egoergm.model import terms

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


def test_the_manuals_python_runs(here, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/simulating.md").read_text(), re.S)
    names = {}
    exec(example, names)
    assert names["matrix"].shape == (50_000, 50_000)
    assert "Status ok" in capsys.readouterr().out


def test_the_manuals_new_terms_work(stand_in, monkeypatch):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/terms.md").read_text(), re.S)
    for name in ("sqrtdegree", "smalldiff"):
        monkeypatch.setitem(terms.TERMS, name, None)
    exec(example, dict(vars(terms)))
    fit = egoergm.fit(stand_in, 'edges + sqrtdegree + smalldiff("age", 5)')
    assert fit.status == "ok"
    assert fit.targets["sqrtdegree"] == pytest.approx(
        stand_in.design.weights @ stand_in.degrees**0.5
    )


def test_links_in_the_manual_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("*/README.md")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\(([^):#]+)[)#]", page.read_text())
    ]
    assert [link for page, link in links if not (page.parent / link).exists()] == []
