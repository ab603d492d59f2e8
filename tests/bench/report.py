"""Taking measurements in turns, and printing them."""

from statistics import median

ROUNDS = 5


def in_turns(rounds=ROUNDS, **measurements):
    """Alternates the measurements, so that a slow minute of the machine slows all alike."""
    samples = {name: [] for name in measurements}
    for _ in range(rounds):
        for name, measure in measurements.items():
            samples[name].append(measure())
    return samples


def verdict(value, at_least, at_most):
    if at_least is None and at_most is None:
        return ""
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    bounds = (f"at most {at_most:g}" if at_least is None else
              f"at least {at_least:g}" if at_most is None else f"{at_least:g} to {at_most:g}")
    return f"target {bounds}: {'met' if met else 'MISSED'}"


def show(label, samples, unit, at_least=None, at_most=None):
    spread = f"({min(samples):.4g} to {max(samples):.4g})" if len(samples) > 1 else ""
    print(f"  {label:<44}{median(samples):>9.4g} {unit:<8}{spread:<22}"
          f"{verdict(median(samples), at_least, at_most)}".rstrip(), flush=True)


def show_ratio(label, ours, baseline, **target):
    """The median of each turn's own ratio."""
    show(label, [a / b for a, b in zip(ours, baseline)], "x", **target)
