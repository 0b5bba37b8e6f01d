"""The results, as a table and as JSON."""
import json
import os
import platform
import re
from pathlib import Path


def machine():
    processor = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return {"processor": processor[1] if processor else platform.machine(), "cores": os.cpu_count(),
            "system": platform.freedesktop_os_release().get("PRETTY_NAME", "Linux"), "kernel": platform.release()}


def rounded(value):
    """To three digits, or to a whole number if that has more."""
    if value is None or isinstance(value, int):
        return value
    return round(value) if abs(value) >= 100 else float(f"{value:.3g}")


def cells(figure):
    goal = " and ".join(f"{word} {bound:,g}" for word, bound in
                        (("at least", figure.at_least), ("at most", figure.at_most)) if bound is not None)
    value = "none" if figure.value is None else f"{rounded(figure.value):,} {figure.unit}".rstrip()
    return figure.label, value, goal and f"{goal}: {'met' if figure.met else 'MISSED'}", figure.note


def as_table(bench, parts, errors):
    rows = {part.name: [cells(figure) for figure in bench.figures.get(part.name, [])] for part in parts}
    widths = [max((len(row[column]) for some in rows.values() for row in some), default=0) for column in range(3)]
    lines = ["{processor}, {cores} cores; {system}, Linux {kernel}".format(**machine())]
    for part in parts:
        lines += ["", part.title]
        lines += ["  " + "  ".join(map(str.ljust, row, widths + [0])).rstrip() for row in rows[part.name]]
        if part.name in errors:
            lines.append(f"  FAILED: {errors[part.name]}")
    return "\n".join(lines)


def as_markdown(bench, parts, errors):
    lines = ["{processor}, {cores} cores; {system}, Linux {kernel}.".format(**machine()), "",
             "| Figure | Result | Goal | Note |", "|---|---|---|---|"]
    for part in parts:
        lines.append(f"| **{part.title}** | | | {errors.get(part.name, '')} |")
        lines += ["| " + " | ".join(cells(figure)) + " |" for figure in bench.figures.get(part.name, [])]
    return "\n".join(lines)


def as_json(bench, parts, errors):
    figures = [figure for part in parts for figure in bench.figures.get(part.name, [])]
    result = {key: None for part in parts for key in part.keys}
    result |= {figure.key: rounded(figure.value) for figure in figures}
    result |= {"missed": [figure.key for figure in figures if figure.met is False],
               "notes": {figure.key: figure.note for figure in figures if figure.note},
               "errors": errors, "machine": machine(), "details": bench.details}
    return json.dumps(result, indent=2)
