"""The report puts the whole study on one page, which needs no other file."""

import base64
import platform
from importlib.metadata import version
from pathlib import Path

import jinja2
import yaml
from markupsafe import Markup

from egoergm.inference.gof import on_degree_variance
from egoergm.reporting import findings
from egoergm.reporting.tables import SYNTHETIC, as_html, read_result
from egoergm.study.plan import Plan
from egoergm.study.prepared import load_prepared
from egoergm.survey.survey import STAND_IN
from egoergm.version import __version__

LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "pandas", "highspy", "matplotlib")


def render(plan: Plan, folder: Path, prepared: str) -> str:
    """The page, from the tables and figures under `folder`. The template escapes all other text."""

    def table(name: str) -> Markup:
        """Without its note that the data are synthetic, which the page gives once."""
        text = (folder / "tables" / f"{name}.html").read_text(encoding="utf-8")
        for note in (SYNTHETIC, f"The data are a {STAND_IN}."):
            text = text.replace(note, "")
        return Markup(text)

    def image(name: str) -> str:
        data = (folder / "figures" / f"{name}.png").read_bytes()
        return "data:image/png;base64," + base64.b64encode(data).decode()

    counts = findings.status_counts(read_result(folder / "estimates.csv"))
    audit = read_result(folder / "audit.csv")
    config = plan.config
    settings = config.model_dump(exclude_unset=True, exclude={"outdir"})
    settings |= config.model_dump(include={"fit", "study"})
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("report.html.j2").render(
        plan=plan,
        described=[
            name
            for name in plan.survey_tables
            if len(read_result(folder / "tables" / f"{name}.csv"))
        ],
        has_matrix=len(read_result(folder / "tables/contact_matrix.csv")) > 0,
        config=config,
        table=table,
        image=image,
        synthetic=SYNTHETIC if config.synthetic else "",
        findings=[
            findings.on_size(read_result(folder / "tables/size_test.csv")),
            findings.on_limit(read_result(folder / "tables/invariance.csv")),
            findings.on_statuses(counts),
            findings.on_audit(audit, load_prepared(prepared).sample.model.dyad_independent),
            on_degree_variance(read_result(folder / "tables/gof.csv").set_index("statistic")),
        ],
        warnings=(folder / "work/warnings.txt").read_text(encoding="utf-8").splitlines(),
        statuses=Markup(as_html(findings.status_display(counts))),
        audit=Markup(as_html(findings.audit_display(audit)) if len(audit) else ""),
        versions={"egoergm": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
        settings=yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90
        ),
    )
