"""These are the options that several commands share. Each says its unit and its default."""

from typing import Annotated, Any, Literal

import typer


def option(metavar: str, text: str, default: str | None = None, **checks: Any) -> Any:
    """An option with a value, whose default is given in words. Without one it is required."""
    described = text if default is None else f"{text}  [default: {default}]"
    return typer.Option(metavar=metavar, help=described, show_default=False, **checks)


def flag(name: str, text: str, **behaviour: Any) -> Any:
    """An option that is either given or not."""
    return typer.Option(name, help=f"{text}  [default: off]", **behaviour)


ConfigPath = Annotated[
    str, typer.Argument(metavar="CONFIG", help="A configuration file, such as config.yaml.")
]
ConfigOrFit = Annotated[
    str,
    typer.Argument(metavar="CONFIG", help="A configuration file, or a fit that was saved as JSON."),
]

Formula = Annotated[
    str | None,
    option("FORMULA", "The model's terms, in statnet's syntax.", "the key model.formula"),
]
Size = Annotated[
    float | None,
    option("N", "The network's size, in actors.", "as many as the data have egos or actors"),
]
Actors = Annotated[
    str | None,
    option(
        "FILE",
        "Your own population: a table with a row for each actor, a census with counts, or a YAML "
        "file with the keys of population.actors. With --size, a census is scaled to that many "
        "actors.",
        "actors like those that were fitted",
    ),
]
Method = Annotated[
    Literal["auto", "expansion", "mcmc"] | None,
    option("auto|expansion|mcmc", "How to fit.", "the key fit.method, or auto"),
]
Variance = Annotated[
    Literal["full", "statnet"] | None,
    option(
        "full|statnet",
        "Whether standard errors count the uncertainty of the population's composition (full), or "
        "are those of ergm.ego (statnet).",
        "the key fit.variance, or full",
    ),
]
Seed = Annotated[
    int | None,
    option("S", "The seed of the random numbers, a whole number.", "the key study.seed, or 1"),
]
Monitor = Annotated[
    str | None,
    option("FORMULA", "Further terms to measure in each layer, which have no effect.", "none"),
]
Refit = Annotated[
    bool,
    flag("--refit", "Fit a saved fit's targets again at the new size, so that they are matched."),
]
Out = Annotated[
    str | None,
    option("FILE", "Write the table as CSV. The name - means standard output.", "show the table"),
]
Folder = Annotated[str, option("DIR", "The folder to write to. An earlier run in it is replaced.")]
Plot = Annotated[
    str | None, option("FILE", "Also draw a figure, as .png, .pdf or .svg.", "no figure")
]
