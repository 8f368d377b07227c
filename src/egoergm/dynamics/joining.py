"""Linked layers run as one network, on a copy of the actors for each layer.

No tie joins two copies, and each layer's statistics count only among its own. The layers' duration
classes are those of the one network. What is left of the links is a factor on each copy's weight.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from egoergm.dynamics import kernels
from egoergm.dynamics.dynamic_model import DynamicModel, Links
from egoergm.expansion import ANY_MEAN_DEGREE
from egoergm.model.statistics import Activity, Degree, Overlap, Product, Statistic, Tie, edge_count
from egoergm.problem import Problem, StatisticsByType

# The links' factors are remembered for at most this many classes and degrees, which fit in a cache.
MAX_REMEMBERED = 20_000


def _among_more_types(item: Statistic, widths: tuple[int, int]) -> Statistic:
    """The statistic after so many types are put before and after its own, which add nothing."""
    if isinstance(item, Activity):
        return Activity(np.pad(item.values, widths))
    if isinstance(item, Degree):
        return replace(item, members=np.pad(item.members, widths))
    if isinstance(item, Overlap):
        return replace(item, venues=np.pad(item.venues, (widths, (0, 0)), constant_values=-1))
    if isinstance(item, Product):
        return item.map(lambda factor: _among_more_types(factor, widths))
    assert isinstance(item, Tie)
    return replace(
        item,
        classes=np.pad(item.classes, widths, constant_values=len(item.level)),
        values=np.pad(item.values, widths, mode="minimum"),
        level=np.pad(item.level, (0, 1)),
        apart=np.pad(item.apart, (0, 1)),
    )


def _joined_problem(models: Sequence[DynamicModel]) -> Problem:
    """All the layers' statistics in order, and then the constraint and the classes' markers.

    The last type is that of the copies who are not eligible, and who add to no statistic.
    """
    type_counts = [len(model.problem.counts) for model in models]
    type_counts.append(1)
    layer_of_type = np.repeat(np.arange(len(type_counts)), type_counts)
    statistics: list[Statistic] = []
    markers: list[Statistic] = []
    for at, model in enumerate(models):
        widths = (sum(type_counts[:at]), sum(type_counts[at + 1 :]))
        statistics += [_among_more_types(item, widths) for item in model.problem.statistics]
        if at:
            markers.append(Tie.mixing(1 * (layer_of_type == at), np.diag([0, 1])))
        markers += [_among_more_types(item, widths) for item in model.markers]
    across_layers = Tie.mixing(layer_of_type, 1 - np.eye(len(type_counts)))
    statistics += [across_layers, *markers, edge_count(len(layer_of_type))]
    fixed = [
        *(model.problem.fixed for model in models),
        np.append(-np.inf, np.zeros(len(markers) + 1)),
    ]
    return Problem(
        names=("",) * len(statistics),
        statistics=StatisticsByType(statistics, len(layer_of_type)),
        counts=np.concatenate([*(model.problem.counts for model in models), np.ones(1)]),
        targets=np.zeros(len(statistics)),
        fixed=np.concatenate(fixed),
        edges_position=len(statistics) - 1,
    )


def joined(models: Sequence[DynamicModel]) -> DynamicModel:
    """One model of these L layers on N actors, whose actor i L + l is the copy of i in layer l.

    So an actor's copies lie side by side in memory, where the loop reads them together.
    """
    if len(models) == 1:
        return models[0]
    first_types = np.cumsum([0, *(len(model.problem.counts) for model in models)])
    first_classes = np.cumsum([0, *(len(model.durations) for model in models)])
    sizes = [len(model.types) for model in models]
    # A layer's first class is marked within all the ties, and its others within that one.
    wider_classes = [
        np.append(0, np.full(len(model.durations) - 1, first))
        for model, first in zip(models, first_classes, strict=False)
    ]
    is_member = np.column_stack([model.is_member for model in models])
    types = np.full(is_member.shape, first_types[-1])
    for at, model in enumerate(models):
        types[model.members, at] = first_types[at] + model.types
    return DynamicModel(
        problem=_joined_problem(models),
        is_member=np.ones(is_member.size, dtype=bool),
        types=types.ravel(),
        activities=1.0 * is_member.ravel(),
        durations=np.concatenate([model.durations for model in models]),
        wider_classes=np.concatenate(wider_classes),
        departure_rate=models[0].departure_rate,
        mean_degree=float(np.average([model.mean_degree for model in models], weights=sizes)),
        mean_degree_bounds=ANY_MEAN_DEGREE,
    )


def link_tables(links: Links, layer_count: int) -> kernels.LinkTables:
    """The links as the event loop takes them, but for the actors' own weights."""
    shapes = np.array([link.table.shape for link in links.items], dtype=np.int64).reshape(
        -1, 1 + layer_count
    )
    # The step along an axis is the product of the later axes' lengths, or 0 if it has one entry.
    strides = np.cumprod(shapes[:, ::-1], axis=1)[:, ::-1] // shapes * (shapes > 1)
    lengths = shapes.prod(axis=1)
    combinations = (int(links.classes.max(initial=0)) + 1) * kernels.REMEMBERED_DEGREES**layer_count
    return kernels.LinkTables(
        values=np.concatenate([np.zeros(0), *(link.table.ravel() for link in links.items)]),
        starts=np.cumsum(lengths) - lengths,
        class_strides=strides[:, 0].copy(),
        strides=strides[:, 1:].copy(),
        tops=np.ascontiguousarray(shapes[:, 1:] - 1),
        owners=np.array([link.layer for link in links.items], dtype=np.int64),
        theta=np.array(links.theta, dtype=float),
        can_forbid=bool(np.isinf(links.theta).any()),
        classes=links.classes.astype(np.int32),
        has_classes=bool(links.classes.any()),
        weights=np.zeros((0, 2)),
        factors=np.full((min(combinations, MAX_REMEMBERED) + 1, layer_count), -1.0),
        degrees=np.zeros(layer_count, dtype=np.int64),
    )
