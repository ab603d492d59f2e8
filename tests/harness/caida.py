"""A made-up file in CAIDA's format, with the real Internet's proportions."""

import itertools
import random
from collections import Counter

AS_TRANS = 23456
CLIQUE = 16
LINKS_PER_AS = 500_000 / 76_000


def as_relationships(size, seed=1):
    """Links go by Zipf's law. None has more than an eighth of all as neighbours, as in reality.

    An AS buys transit only from those of higher rank, so providers form no circle.
    """
    chance, links, degree = random.Random(seed), {}, Counter()
    weights = list(itertools.accumulate(1 / (rank + 5) for rank in range(size)))

    def among(count):
        return chance.choices(range(size), cum_weights=weights)[0] % count

    def join(first, second, relation):
        pair = frozenset((first, second))
        if len(pair) == 2 and pair not in links and max(degree[first], degree[second]) < size // 8:
            links[pair] = (first, second, relation)
            degree.update(pair)

    for first, second in itertools.combinations(range(CLIQUE), 2):
        join(first, second, 0)
    for customer in range(CLIQUE, size):
        providers = chance.choice((1, 1, 2, 2, 2, 4))
        while degree[customer] < providers:
            join(among(min(customer, size // 6)), customer, -1)
    while len(links) < size * LINKS_PER_AS:
        join(among(size), chance.randrange(size // 3), 0)

    def number(rank):
        return rank + 1 + (rank + 1 >= AS_TRANS)

    return "".join(f"{number(a)}|{number(b)}|{relation}\n" for a, b, relation in links.values())
