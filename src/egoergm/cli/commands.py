"""These are the commands and their help. Each imports its work late, so --help is quick."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from egoergm.cli.examples import DEFAULT_EXAMPLE, EXAMPLES
from egoergm.cli.options import (
    Actors,
    ConfigOrFit,
    ConfigPath,
    Folder,
    Formula,
    Method,
    Monitor,
    Out,
    Plot,
    Refit,
    Seed,
    Size,
    Variance,
    flag,
    option,
)
from egoergm.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _as_typed(title: str, lines: list[str]) -> str:
    """A paragraph of the help that keeps its lines, which a leading backspace asks for."""
    return "\n".join(["\b", f"{title}:", *(f"  {line}" for line in lines)])


def _command(*examples: str, listed: str = "") -> Callable[[Any], Any]:
    """Make a function a command, whose help ends with any list and then these examples."""
    return app.command(epilog=f"{listed}\n\n{_as_typed('Examples', list(examples))}".lstrip("\n"))


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"egoergm {__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Fit exponential-family random graph models to egocentric surveys.

    To begin, run `egoergm init`, which writes an example and says what to try. `egoergm COMMAND
    --help` explains one command.

    The exit status is 0 for a result, 2 for bad input, and 3 where there is no estimate.
    """


@_command(
    "egoergm init mystudy",
    "egoergm init --example contacts",
    listed=_as_typed(
        "Names for --example", [f"{name:<11} {item.summary}" for name, item in EXAMPLES.items()]
    ),
)
def init(
    folder: Annotated[
        str | None,
        typer.Argument(
            metavar="DIR",
            help="The folder to write to.  [default: the example's name]",
            show_default=False,
        ),
    ] = None,
    example: Annotated[
        str, option("NAME", "Which of the examples below.", DEFAULT_EXAMPLE)
    ] = DEFAULT_EXAMPLE,
) -> None:
    """Write a working example to start from.

    It has synthetic data and a commented config.yaml to edit. No file is ever replaced.
    """
    from egoergm.cli.init import write_example

    write_example(example, folder or example)


@_command("egoergm check config.yaml")
def check(config: ConfigPath, formula: Formula = None, out: Out = None) -> None:
    """Show how the data were read, before anything is fitted.

    It prints what each step of cleaning drops, how many egos and alters have each level, and the
    names of the model's coefficients. For a population it prints the composition. --out writes the
    first table alone.
    """
    from egoergm.cli import actions

    actions.check_outputs([config], formula, out)
    actions.check(config, formula, out)


@_command("egoergm stats config.yaml --size 10000")
def stats(config: ConfigPath, size: Size = None, formula: Formula = None, out: Out = None) -> None:
    """Estimate the model's statistics, such as the number of ties.

    They are the weighted survey's, scaled to a network of --size actors, with standard errors.
    These are the targets that a fit matches.
    """
    from egoergm.cli import actions

    actions.check_outputs([config], formula, out)
    actions.stats(config, formula, size, out)


@_command(
    "egoergm fit config.yaml --save fit.json",
    "egoergm fit config.yaml --formula 'edges + nodematch(\"race\")'",
)
def fit(
    config: ConfigPath,
    size: Size = None,
    method: Method = None,
    variance: Variance = None,
    seed: Seed = None,
    threads: Annotated[
        int | None, option("T", "The number of threads for MCMC.", "one for each core", min=1)
    ] = None,
    formula: Formula = None,
    out: Out = None,
    save: Annotated[
        str | None,
        option("FILE", "Save the fit as JSON, for simulate, evolve and matrix.", "not saved"),
    ] = None,
    trace: Annotated[
        str | None, option("FILE", "Draw an MCMC fit's chains, as .png, .pdf or .svg.", "no figure")
    ] = None,
) -> None:
    """Estimate the coefficients, with intervals and p-values.

    The coefficients hardly depend on the size. --size inf gives their large-network limit.
    """
    from egoergm.cli import actions

    actions.check_picture(trace)
    actions.check_outputs([config], formula, out, save, trace)
    if trace:
        actions.check_trace(config, formula, method)
    result, _ = actions.fitted(
        config, formula, size=size, method=method, variance=variance, seed=seed, threads=threads
    )
    actions.present_fit(result, out, save, trace)


@_command("egoergm gof config.yaml --plot gof.png")
def gof(
    config: ConfigPath,
    size: Size = None,
    method: Method = None,
    seed: Seed = None,
    formula: Formula = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Check the goodness of fit, in degrees and in mixing.

    It fits the model, and sets what the survey observed beside what the model expects.
    """
    from egoergm.cli import actions

    actions.check_picture(plot)
    actions.check_outputs([config], formula, out, plot)
    result, settings = actions.fitted(config, formula, size=size, method=method, seed=seed)
    actions.gof(result, settings.study.seed if seed is None else seed, out, plot)


@_command(
    "egoergm matrix config.yaml --by race --plot matrix.png",
    "egoergm matrix config.yaml --by sex --wide --out matrix.csv",
)
def matrix(
    config: ConfigOrFit,
    by: Annotated[
        list[str],
        option("NAME", "The attribute of the rows and columns. Repeat it to combine several."),
    ],
    actors: Annotated[
        str | None,
        option(
            "FILE", "A population to project to, as for simulate.", "the population that was fitted"
        ),
    ] = None,
    wide: Annotated[
        bool, flag("--wide", "Give the model's means alone, as a square table.")
    ] = False,
    per_capita: Annotated[
        bool,
        flag("--per-capita", "Divide by the number of actors in the alters' level."),
    ] = False,
    seed: Seed = None,
    formula: Formula = None,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Give a contact matrix, as reported and under the model.

    Each cell is the mean number of ties from one actor of a level to all the actors of a level.
    """
    from egoergm.cli.matrix import MatrixOutput, write_matrix
    from egoergm.cli.source import Source

    source = Source(path=config, formula=formula, actors=actors, seed=seed)
    write_matrix(source, by, MatrixOutput(out=out, plot=plot, wide=wide, per_capita=per_capita))


@_command("egoergm simulate config.yaml --size 100000 --out networks")
def simulate(
    config: ConfigOrFit,
    out: Folder,
    size: Size = None,
    actors: Actors = None,
    count: Annotated[int, option("K", "The number of networks.", "1", min=1)] = 1,
    seed: Seed = None,
    formula: Formula = None,
    refit: Refit = False,
    monitor: Monitor = None,
    graphml: Annotated[bool, flag("--graphml", "Also write each network as GraphML.")] = False,
) -> None:
    """Draw whole networks of any size from the model.

    It writes actors.csv and a list of ties for each network, and sets the networks' statistics
    beside their targets.
    """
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
    with request.folder.claimed():
        write_networks(request, count, graphml)


@_command("egoergm evolve config.yaml --duration 50 --time 5000 --out history")
def evolve(
    config: ConfigOrFit,
    out: Folder,
    time: Annotated[float, option("T", "How long to run, in units of time.")],
    duration: Annotated[
        float | None,
        option("D", "How long a tie lasts on average, in units of time.", "the key durations"),
    ] = None,
    departure_rate: Annotated[
        float | None,
        option(
            "R", "The rate of leaving, per actor and unit of time.", "the key departure_rate, or 0"
        ),
    ] = None,
    size: Size = None,
    actors: Actors = None,
    seed: Seed = None,
    formula: Formula = None,
    refit: Refit = False,
    monitor: Monitor = None,
) -> None:
    """Let a network's ties form and end over time.

    It writes every tie with its start and end, and sets the statistics over time beside their
    targets. The unit of time is yours, such as weeks, and is the same for all times and rates.
    """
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
    with request.folder.claimed():
        write_history(request, duration, departure_rate, time)


@_command("egoergm compare first.yaml second.yaml")
def compare(
    first: Annotated[str, typer.Argument(metavar="FIRST", help="One survey's configuration.")],
    second: Annotated[
        str, typer.Argument(metavar="SECOND", help="The other's, with the same model.")
    ],
    size: Size = None,
    method: Method = None,
    variance: Variance = None,
    seed: Seed = None,
    formula: Formula = None,
    out: Out = None,
) -> None:
    """Test whether two surveys have the same coefficients.

    It gives a Wald test of each difference, and one of all. The surveys must be independent.
    """
    from egoergm.cli import actions

    actions.check_outputs([first, second], formula, out)
    actions.compare(
        first, second, formula, out, size=size, method=method, variance=variance, seed=seed
    )


@_command(
    "egoergm run --configfile config.yaml",
    "egoergm run --configfile config.yaml results/fits/sweep/2500.csv",
)
def run(
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="TARGET",
            help="The files to make.  [default: the whole study]",
            show_default=False,
        ),
    ] = None,
    configfile: Annotated[
        str | None, option("FILE", "The configuration.", "the paper's study, on synthetic data")
    ] = None,
    cores: Annotated[str | None, option("N", "The number of cores to use.", "all")] = None,
    profile: Annotated[
        str | None, option("DIR", "A profile that submits the jobs to a cluster.", "run here")
    ] = None,
    dry_run: Annotated[bool, flag("--dry-run", "List the jobs, and run none.")] = False,
    force: Annotated[bool, flag("--force", "Make the targets again, even if current.")] = False,
    unlock: Annotated[bool, flag("--unlock", "Clear the lock that a killed run left.")] = False,
    snakemake_output: Annotated[
        bool, flag("--snakemake-output", "Show Snakemake's lines about each job.")
    ] = False,
) -> None:
    """Run the paper's bootstrap study, and write its report.

    It fits resamples of the survey at many network sizes, to show whether the coefficients hold at
    every size. It runs Snakemake, and also takes every other option in `snakemake --help`.
    """
    # `egoergm.__main__` hands this command's arguments to Snakemake. It stands here for its help.
