"""These are the commands and their options. Each imports its work late, so --help is quick."""

from typing import Annotated, Literal

import typer

from egoergm.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ConfigPath = Annotated[str, typer.Argument(metavar="CONFIG", help="A configuration file.")]
Formula = Annotated[str | None, typer.Option(help="Replaces the file's formula.")]
Out = Annotated[
    str | None, typer.Option(metavar="FILE", help="Write CSV here; - is standard output.")
]
Size = Annotated[
    float | None, typer.Option(metavar="N", help="Actors; by default as many as egos.")
]
Method = Annotated[
    Literal["auto", "expansion", "mcmc"] | None, typer.Option(help="Replaces fit.method.")
]
Variance = Annotated[Literal["full", "statnet"] | None, typer.Option(help="Replaces fit.variance.")]
Seed = Annotated[int | None, typer.Option(metavar="S", help="Replaces study.seed.")]
Threads = Annotated[
    int | None, typer.Option(min=1, metavar="T", help="For MCMC; by default all cores.")
]
ConfigOrFit = Annotated[
    str, typer.Argument(metavar="CONFIG", help="A configuration, or a saved fit.")
]
Folder = Annotated[str, typer.Option(metavar="DIR", help="The folder to write to.")]
Actors = Annotated[str | None, typer.Option(metavar="FILE", help="Use these actors.")]
Plot = Annotated[
    str | None, typer.Option(metavar="FILE.png", help="Also draw it, as PNG, PDF or SVG.")
]
Monitor = Annotated[
    str | None, typer.Option(metavar="FORMULA", help="Also measure these terms, in each layer.")
]
Refit = Annotated[
    bool, typer.Option("--refit", help="Fit a saved fit's targets again, at the new size.")
]


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"egoergm {__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Fit exponential-family random graph models to egocentric surveys.

    The exit status is 0 for a result, 2 for bad input, and 3 where there is no estimate.
    """


@app.command()
def init(folder: Annotated[str, typer.Argument(metavar="DIR")]) -> None:
    """Write a small example, with data and a commented configuration, to edit."""
    from egoergm.cli.example import write_example

    write_example(folder)


@app.command()
def check(config: ConfigPath, formula: Formula = None, out: Out = None) -> None:
    """Show what cleaning drops and each attribute's levels, and check the model."""
    from egoergm.cli import actions

    actions.check_outputs([config], formula, out)
    actions.check(config, formula, out)


@app.command()
def stats(config: ConfigPath, size: Size = None, formula: Formula = None, out: Out = None) -> None:
    """The model's statistics in a population of some size, with standard errors."""
    from egoergm.cli import actions

    actions.check_outputs([config], formula, out)
    actions.stats(config, formula, size, out)


@app.command()
def fit(
    config: ConfigPath,
    size: Size = None,
    method: Method = None,
    variance: Variance = None,
    seed: Seed = None,
    threads: Threads = None,
    formula: Formula = None,
    out: Out = None,
    save: Annotated[
        str | None, typer.Option(metavar="FILE.json", help="Save the fit, to simulate from.")
    ] = None,
    trace: Annotated[
        str | None, typer.Option(metavar="FILE.png", help="Plot an MCMC fit's chains.")
    ] = None,
) -> None:
    """Fit the model to the weighted survey. --size inf gives the large-network limit."""
    from egoergm.cli import actions

    actions.check_picture(trace)
    actions.check_outputs([config], formula, out, save, trace)
    result, _ = actions.fitted(
        config, formula, size=size, method=method, variance=variance, seed=seed, threads=threads
    )
    actions.present_fit(result, out, save, trace)


@app.command()
def gof(
    config: ConfigPath,
    size: Size = None,
    method: Method = None,
    seed: Seed = None,
    formula: Formula = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Set the survey beside the model: fitted statistics, degrees and mixing."""
    from egoergm.cli import actions

    actions.check_picture(plot)
    actions.check_outputs([config], formula, out, plot)
    result, settings = actions.fitted(config, formula, size=size, method=method, seed=seed)
    actions.gof(result, settings.study.seed if seed is None else seed, out, plot)


@app.command()
def matrix(
    config: ConfigOrFit,
    by: Annotated[
        list[str], typer.Option(metavar="NAME", help="The attribute. Repeat it to combine several.")
    ],
    actors: Annotated[
        str | None, typer.Option(metavar="FILE", help="Project the model to this population.")
    ] = None,
    wide: Annotated[
        bool, typer.Option("--wide", help="Give the expected means as a square table.")
    ] = False,
    per_capita: Annotated[
        bool,
        typer.Option("--per-capita", help="Divide by the number of actors in the alters' level."),
    ] = False,
    seed: Seed = None,
    formula: Formula = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Give the contact matrix: the mean ties between levels, as reported and under the model."""
    from egoergm.cli.matrix import MatrixOutput, write_matrix
    from egoergm.cli.source import Source

    source = Source(path=config, formula=formula, actors=actors, seed=seed)
    write_matrix(source, by, MatrixOutput(out=out, plot=plot, wide=wide, per_capita=per_capita))


@app.command()
def simulate(
    config: ConfigOrFit,
    out: Folder,
    size: Size = None,
    actors: Actors = None,
    count: Annotated[int, typer.Option(min=1, metavar="K", help="How many networks.")] = 1,
    seed: Seed = None,
    formula: Formula = None,
    refit: Refit = False,
    monitor: Monitor = None,
    graphml: Annotated[bool, typer.Option("--graphml", help="Write GraphML too.")] = False,
) -> None:
    """Fit the model at any size, draw networks from it, and check them against the targets."""
    from egoergm.cli.drawing import Request, write_networks

    request = Request(
        path=config,
        formula=formula,
        size=size,
        actors=actors,
        seed=seed,
        refit=refit,
        monitor=monitor,
        out=out,
    )
    write_networks(request, count, graphml)


@app.command()
def evolve(
    config: ConfigOrFit,
    out: Folder,
    time: Annotated[float, typer.Option(metavar="T", help="How long to run.")],
    duration: Annotated[
        float | None, typer.Option(metavar="D", help="The ties' mean duration; replaces durations.")
    ] = None,
    departure_rate: Annotated[
        float | None, typer.Option(metavar="R", help="Replaces the key departure_rate.")
    ] = None,
    size: Size = None,
    actors: Actors = None,
    seed: Seed = None,
    formula: Formula = None,
    refit: Refit = False,
    monitor: Monitor = None,
) -> None:
    """Fit the model, let a network's ties form and end over time, and check it."""
    from egoergm.cli.drawing import Request
    from egoergm.cli.evolving import write_history

    request = Request(
        path=config,
        formula=formula,
        size=size,
        actors=actors,
        seed=seed,
        refit=refit,
        monitor=monitor,
        out=out,
    )
    write_history(request, duration, departure_rate, time)


@app.command()
def compare(
    first: ConfigPath,
    second: ConfigPath,
    size: Size = None,
    method: Method = None,
    variance: Variance = None,
    seed: Seed = None,
    formula: Formula = None,
    out: Out = None,
) -> None:
    """Test whether two surveys share a structure, term by term and jointly."""
    from egoergm.cli import actions

    actions.check_outputs([first, second], formula, out)
    actions.compare(
        first, second, formula, out, size=size, method=method, variance=variance, seed=seed
    )


@app.command()
def run() -> None:
    """Run the whole study in this folder. Takes Snakemake's arguments, such as --configfile."""
    # `egoergm.__main__` hands this command to Snakemake. It stands here to be listed in the help.
