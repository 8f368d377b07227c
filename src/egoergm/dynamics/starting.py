"""`evolve` starts a world, and `tune` makes a fit ready for one whose population turns over."""

from collections.abc import Mapping
from typing import Any

from egoergm.argument_checks import checked
from egoergm.dynamics.durations import GivenDurations, GivenShapes
from egoergm.dynamics.layer_durations import DurationArguments, LayerDurations
from egoergm.dynamics.setting_up import SetUp, tuned_durations, turnover_section
from egoergm.dynamics.turnover_rules import turnover_columns
from egoergm.dynamics.world import World
from egoergm.errors import InputError
from egoergm.fitted.layered import AnyFit, as_layers
from egoergm.simulation.actors import given_people
from egoergm.simulation.simulate import Simulation, refitted_for
from egoergm.survey.people import GivenPeople


@checked
def evolve(
    fit: AnyFit,
    duration: GivenDurations | Mapping[str, GivenDurations] | None = None,
    size: float | None = None,
    actors: GivenPeople | None = None,
    seed: int = 1,
    *,
    by: str | None = None,
    departure_rate: float | None = None,
    refit: bool = False,
    monitor: str | None = None,
    law: str | None = None,
    shape: GivenShapes | None = None,
    turnover: Mapping[str, Any] | None = None,
) -> World:
    """Start a network that changes over time, in equilibrium and with ties of the right ages.

    While the actors stay the same, the network follows the fitted model at every moment.

    Parameters
    ----------
    fit : Fit or LayeredFit
        The model that the network follows. One from `tune` brings its tuning and its durations.
    duration : float, str, sequence or mapping, optional
        The ties' mean duration, in any unit of time. With `by`, it may be a list or a mapping with
        one for each class. A text names the alters' column that says how long each tie has lasted.
        Layers have their own `durations`, which one value here replaces for all of them, and a
        mapping for those that it names.
    size : float, optional
        The number of actors, who have the fit's composition. By default it is the fit's size.
    actors : DataFrame, path or mapping, optional
        Your own actors, as for `simulate`.
    seed : int, default 1
        The seed of the first network and of all that follows. Two worlds with one seed share their
        random numbers, and their degrees correlate. So give each its own seed, or fit them
        together with `fit_layers`.
    by : str, optional
        A `nodematch` or `nodemix` term, whose classes of ties have durations of their own.
    departure_rate : float, optional
        The rate at which you will remove each actor. Ties end more slowly to make up for it. By
        default it is that of the layers' `durations`, or 0. A `turnover` removes them for you.
    refit : bool, default False
        Whether to fit the targets again at the new size first.
    monitor : str, optional
        A formula of further statistics for `World.statistics`, which are measured in each layer.
    law : str, optional
        That of the ties' lifetimes: `exponential`, `weibull`, `gamma`, `lognormal` or `constant`.
        By default it is that of the layers' `durations`, or the first.
    shape : float, sequence or mapping, optional
        The law's, as one number or one for each class. With a column of ages it may be estimated.
    turnover : mapping, optional
        The keys of a configuration's `turnover`, by which the actors age, leave and arrive. The fit
        is tuned for it first, unless it has been or the key `tune` is false.

    Returns
    -------
    World
        The network at time 0.

    Raises
    ------
    InputError
        If a duration is not positive or is too long for the departure rate, or the actors are not
        fit for the model or the turnover.
    NoEstimateError
        If the fit has no estimate, or has no networks like its targets at this size.

    Warns
    -----
    EgoergmWarning
        Of each target that tuning cannot reach.

    Examples
    --------
    >>> fit = egoergm.fit(egoergm.stand_in(), 'edges + nodematch("race") + degree(1)')
    >>> world = egoergm.evolve(fit, duration=50, size=20_000)
    >>> changes = world.advance(100)
    >>> world.time, round(float(world.degrees.mean()), 1)
    (100.0, 0.8)
    """
    fitted = as_layers(fit)
    tuning = fit.tuning
    section = turnover_section(turnover)
    arguments = DurationArguments(duration, by, law, shape, departure_rate)
    durations = LayerDurations.of(fitted, arguments, tuned_durations(tuning))
    also = turnover_columns(section, fitted.layers)
    people = given_people(fit, actors, also)
    if refit:
        fit = refitted_for(fit, size, people, seed)
    return World(
        SetUp.of(Simulation(fit, size, people, seed, monitor, also), durations, section, tuning)
    )


@checked
def tune(
    fit: AnyFit,
    turnover: Mapping[str, Any],
    duration: GivenDurations | Mapping[str, GivenDurations] | None = None,
    actors: GivenPeople | None = None,
    seed: int = 1,
    *,
    by: str | None = None,
    law: str | None = None,
    shape: GivenShapes | None = None,
) -> AnyFit:
    """Correct the rates at which ties form and end, so that a fit holds under a turnover.

    `evolve` uses the result in any world, also in one whose actors you or another simulator change.
    `save` keeps it.

    Parameters
    ----------
    fit : Fit or LayeredFit
        The model to tune.
    turnover : mapping
        The keys of a configuration's `turnover`. For another simulator, describe what that does.
    duration : float, str, sequence or mapping, optional
        As for `evolve`.
    actors : DataFrame, path or mapping, optional
        The first population, of which a sample is taken. By default it has the fit's composition.
    seed : int, default 1
        The seed of the runs.
    by : str, optional
        As for `evolve`.
    law : str, optional
        As for `evolve`.
    shape : float, sequence or mapping, optional
        As for `evolve`.

    Returns
    -------
    Fit or LayeredFit
        The same fit, with its `tuning`.

    Raises
    ------
    InputError
        If the turnover does not suit the actors or the durations, or no layer's ties last.
    NoEstimateError
        If the fit has no estimate, or its network becomes far denser under the turnover.

    Warns
    -----
    EgoergmWarning
        Of each target that no coefficients reach.

    Examples
    --------
    >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
    >>> tuned = egoergm.tune(fit, {"departure_rate": 0.01}, duration=5)
    >>> bool((tuned.tuning.table["error"].abs() < 0.02).all())
    True
    >>> egoergm.evolve(tuned).durations["duration"].tolist()
    [5.0]
    """
    fitted = as_layers(fit)
    section = turnover_section(turnover)
    durations = LayerDurations.of(
        fitted, DurationArguments(duration, by, law, shape), tuned_durations(fit.tuning)
    )
    if section is None or not (section.tune and durations.by_layer):
        raise InputError(
            "Tuning needs a turnover without tune: false, and a layer whose ties last."
        )
    also = turnover_columns(section, fitted.layers)
    simulation = Simulation(fit, None, given_people(fit, actors, also), seed, also=also)
    return SetUp.of(simulation, durations, section, None).fit
