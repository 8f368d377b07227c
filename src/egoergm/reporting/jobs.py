"""These jobs of the workflow make the tables, figures and report, under the configured folder.

Each imports what it draws with, because matplotlib is slow to load.
"""

import warnings
from pathlib import Path

from egoergm.console import informing
from egoergm.errors import EgoergmWarning
from egoergm.io.paths import write_text
from egoergm.io.text import printable
from egoergm.reporting import coefficient_tables, description, fit_tables
from egoergm.reporting.gof_table import gof_display
from egoergm.reporting.tables import FrameAndDisplay, read_result, write_table
from egoergm.study.plan import Plan, slug
from egoergm.study.prepared import load_prepared


def _write(plan: Plan, folder: Path, name: str, table: FrameAndDisplay) -> None:
    write_table(folder / "tables" / name, *table, plan.config.synthetic)


def describe(plan: Plan, folder: Path) -> None:
    from egoergm.inference.configured import survey_of
    from egoergm.inference.fitting import suit_each_other
    from egoergm.model.compile import compile_survey
    from egoergm.reporting.figures import write_figure
    from egoergm.reporting.lettering import fonts_for
    from egoergm.reporting.trend_figure import trend_figure

    read: list[str] = []
    with warnings.catch_warnings(record=True) as caught, informing(read.append):
        survey, specification = suit_each_other(survey_of(plan.config), plan.specification)
        names = compile_survey(survey, specification).sample.model.names
        labels = (part for label in plan.config.studied_model.labels.values() for part in label)
        fonts_for("".join([*names, *labels]))
    told = dict.fromkeys(f"{item.message}\n" for item in caught if item.category is EgoergmWarning)
    write_text(folder / "work/warnings.txt", "".join(told))
    write_text(folder / "work/read.txt", "".join(f"{printable(line)}\n" for line in read))

    def categories(name: str) -> description.Categories:
        return description.categories_of(survey, name, plan.config.describe.bands)

    _write(plan, folder, "cleaning", description.cleaning(survey))
    if survey.design.own_calibration:
        _write(plan, folder, "calibration", description.calibration(survey))
    by_attribute = {name: categories(name) for name in plan.described("composition")}
    _write(plan, folder, "composition", description.composition(survey, by_attribute))
    for kind, tabulate in (("degree_by", description.degree_by), ("mixing", description.mixing)):
        for name in plan.described(kind):
            _write(plan, folder, f"{kind}_{slug(name)}", tabulate(survey, name, categories(name)))
    for name in plan.described("trends"):
        write_figure(folder / f"figures/degree_by_{slug(name)}", trend_figure(survey, name))


def coefficients(plan: Plan, folder: Path, prepared: str) -> None:
    config = plan.config
    offset = load_prepared(prepared).sample.model.offset
    summary = coefficient_tables.summarise(read_result(folder / "estimates.csv"))
    labels = config.studied_model.labels
    count = config.study.replicates.count
    _write(
        plan,
        folder,
        "coefficients",
        coefficient_tables.coefficients(summary, count, offset, labels),
    )
    _write(plan, folder, "size_test", coefficient_tables.size_test(summary, labels))
    if plan.is_the_papers:
        table = coefficient_tables.beside_published(summary, labels, config.synthetic)
        _write(plan, folder, "published", table)


def coefficient_figure(plan: Plan, folder: Path, prepared: str) -> None:
    from egoergm.reporting.coefficient_figure import coefficient_figure as draw
    from egoergm.reporting.figures import write_figure

    whole = load_prepared(prepared)
    config = plan.config
    limit = dict(
        zip(whole.sample.model.names, () if whole.limit is None else whole.limit, strict=False)
    )
    estimates = read_result(folder / "estimates.csv")
    figure = draw(estimates, limit, config.studied_model.labels, config.synthetic)
    write_figure(folder / "figures/coefficients_by_size", figure)


def invariance(plan: Plan, folder: Path) -> None:
    frame = read_result(folder / "work/invariance.csv")
    _write(
        plan,
        folder,
        "invariance",
        coefficient_tables.invariance(frame, plan.config.studied_model.labels),
    )


def coverage(plan: Plan, folder: Path) -> None:
    frame = read_result(folder / "work/coverage.csv")
    _write(
        plan,
        folder,
        "coverage",
        coefficient_tables.coverage(frame, plan.config.studied_model.labels),
    )


def theory(plan: Plan, folder: Path) -> None:
    from egoergm.reporting.figures import write_figure
    from egoergm.reporting.theory_figures import composition_figure, offsets_figure

    frame = read_result(folder / "theory.csv")
    write_figure(folder / "figures/offsets", offsets_figure(frame, plan.config.synthetic))
    write_figure(folder / "figures/composition", composition_figure(frame, plan.config.synthetic))


def check(plan: Plan, folder: Path) -> None:
    from egoergm.fitted.loading import load_fit
    from egoergm.reporting.figures import write_figure
    from egoergm.reporting.fit_figures import gof_plot
    from egoergm.reporting.matrix_figure import MatrixPanels, matrix_figure

    fit = load_fit(folder / "fit.json")
    frame = read_result(folder / "work/gof.csv")
    display = fit_tables.fit_display(fit, plan.config.studied_model.labels, notes=True)
    _write(plan, folder, "fit", (fit_tables.fit_frame(fit), display))
    table = frame.set_index("statistic").astype(
        dict.fromkeys(("observed", "expected", "std_error"), float)
    )
    _write(plan, folder, "gof", (frame, gof_display(table)))
    write_figure(folder / "figures/gof", gof_plot(table, plan.config.synthetic))

    matrices = read_result(folder / "work/contact_matrix.csv")
    by_attribute = {str(name): own for name, own in matrices.groupby("by", sort=False)}
    _write(plan, folder, "contact_matrix", (matrices, fit_tables.matrix_display(by_attribute)))
    tables = [(name, MatrixPanels(own)) for name, own in by_attribute.items()]
    write_figure(folder / "figures/contact_matrix", matrix_figure(tables, plan.config.synthetic))


def report(plan: Plan, folder: Path, prepared: str) -> None:
    from egoergm.reporting.report import render

    write_text(folder / "report.html", render(plan, folder, prepared))
