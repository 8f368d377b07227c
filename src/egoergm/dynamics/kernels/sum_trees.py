"""A sum tree draws an item by its weight, and changes a weight, each in logarithmic time.

It is a binary tree whose leaves are the weights, and whose other nodes are the sums of their two
children. Several trees share one set of arrays, such as one for the actors of each block.
"""

from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.sampling.kernels import inlined, uniform

# Where the largest weight is within this factor of the mean, a few rejections are quicker than the
# way down the tree.
MAX_WEIGHT_RATIO_FOR_REJECTION = 12


class SumTrees(NamedTuple):
    """Several trees over the same items, each of which is in one tree.

    starts: (trees + 1,) each tree's first place. counts: (trees,) its items, which come first.
    item_at: (places,) the item at each place. place_of: (items,) the reverse.
    nodes: (2 · places,) a tree's node k is at 2 · start + k. The root is node 1, and the leaves
        come last. Node 0 holds the largest weight that the tree has had.
    """

    nodes: Floats
    starts: Ints
    counts: Ints
    item_at: Ints
    place_of: Ints


def sum_trees(tree_of_item: Ints) -> SumTrees:
    """Trees in which every weight is 0."""
    item_at = np.argsort(tree_of_item, kind="stable")
    place_of = np.empty(len(item_at), dtype=np.int32)
    place_of[item_at] = np.arange(len(item_at))
    starts = np.cumsum([0, *np.bincount(tree_of_item)])
    nodes = np.zeros(2 * len(item_at))
    return SumTrees(nodes, starts, np.diff(starts), item_at.astype(np.int32), place_of)


def empty_trees(capacities: Ints, item_count: int) -> SumTrees:
    """Trees that have room for this many items each, and none yet."""
    starts = np.cumsum([0, *capacities])
    return SumTrees(
        nodes=np.zeros(2 * starts[-1]),
        starts=starts,
        counts=np.zeros(len(capacities), dtype=np.int64),
        item_at=np.zeros(starts[-1], dtype=np.int32),
        place_of=np.zeros(item_count, dtype=np.int32),
    )


def one_sum_tree(item_count: int) -> SumTrees:
    """A single tree, whose number is 0. It has an item even if none is asked for."""
    return sum_trees(np.zeros(max(item_count, 1), dtype=int))


@inlined
def total_weight(trees: SumTrees, tree: int) -> float:
    """The sum of a tree's weights."""
    return trees.nodes[2 * trees.starts[tree] + 1]


@inlined
def weight_in_only_tree(trees: SumTrees, item: int) -> float:
    """An item's weight, where there is a single tree."""
    return trees.nodes[len(trees.item_at) + item]


@inlined
def set_weight(trees: SumTrees, tree: int, item: int, weight: float) -> None:
    """Set an item's weight, and add up again the nodes above it."""
    nodes = trees.nodes
    start = trees.starts[tree]
    node = trees.starts[tree + 1] - 2 * start + trees.place_of[item]
    nodes[2 * start + node] = weight
    nodes[2 * start] = max(weight, nodes[2 * start])
    while node > 1:
        weight += nodes[2 * start + (node ^ 1)]
        node >>= 1
        nodes[2 * start + node] = weight


@inlined
def is_full(trees: SumTrees, tree: int) -> bool:
    """Whether the tree has no room for another item."""
    return trees.starts[tree] + trees.counts[tree] == trees.starts[tree + 1]


@inlined
def add_item(trees: SumTrees, tree: int, item: int) -> None:
    """Put an item into a tree that is not full, with the weight 0."""
    place = trees.starts[tree] + trees.counts[tree]
    trees.item_at[place] = item
    trees.place_of[item] = place
    trees.counts[tree] += 1


@inlined
def remove_item(trees: SumTrees, tree: int, item: int) -> None:
    """Take an item out of its tree, whose last one takes its place."""
    trees.counts[tree] -= 1
    last_place = trees.starts[tree] + trees.counts[tree]
    last = trees.item_at[last_place]
    weight = trees.nodes[trees.starts[tree + 1] + last_place]
    set_weight(trees, tree, last, 0.0)
    if last != item:
        trees.item_at[trees.place_of[item]] = last
        trees.place_of[last] = trees.place_of[item]
        set_weight(trees, tree, last, weight)


@inlined
def draw_item(trees: SumTrees, tree: int, stream: Ints) -> int:
    """An item of the tree, with a chance in proportion to its weight."""
    nodes = trees.nodes
    start = trees.starts[tree]
    size = trees.starts[tree + 1] - start
    largest = nodes[2 * start]
    count = trees.counts[tree]
    while MAX_WEIGHT_RATIO_FOR_REJECTION * total_weight(trees, tree) > count * largest:
        point = uniform(stream) * count
        if (point - int(point)) * largest < nodes[2 * start + size + int(point)]:
            return np.int64(trees.item_at[start + int(point)])  # type: ignore[return-value]
    point = uniform(stream) * total_weight(trees, tree)
    node = 1
    while node < size:
        left = nodes[2 * (start + node)]
        # Rounding must not lead to a side that has no weight.
        goes_right = (point >= left) & (nodes[2 * (start + node) + 1] > 0)
        point -= left * goes_right
        node = 2 * node + goes_right
    return trees.item_at[start + node - size]
