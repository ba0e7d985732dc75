"""Results, as rows of Markdown tables."""

from bench.servers import COLUMNS


def table(*headings):
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)


def comparison_table():
    table("Measure", *COLUMNS, "To the better peer (ssh, telnet)")


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def compare(measure, unit, values):
    tmux, screen, *ours = values
    ratios = ", ".join(f"{value / min(tmux, screen):.2f}×" for value in ours)
    row(f"{measure}, {unit}", *map(figure, values), ratios)


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)
