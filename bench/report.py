"""Results, as rows of Markdown tables."""

import math
from statistics import median


def table(title, headings):
    print(f"\n## {title}\n\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def figures(values):
    return " / ".join(map(figure, values))


def spread(seconds):
    p99 = sorted(seconds)[math.ceil(0.99 * len(seconds)) - 1]
    return f"median {figure(1000 * median(seconds))} ms, p99 {figure(1000 * p99)} ms"


def ratios(values, better=min):
    tmux, screen, *ours = values
    return ", ".join(f"{value / better(tmux, screen):.2f}×" for value in ours)


def compare(measure, unit, values, target=""):
    row(f"{measure}, {unit}", *map(figure, values), ratios(values), target)
