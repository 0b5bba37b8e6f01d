"""What the demo prints. Colour is for terminals, and NO_COLOR turns it off."""
import os
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

WIDTH = 100
STYLES = {"bold": 1, "dim": 2, "red": 31, "green": 32, "yellow": 33, "magenta": 35, "cyan": 36}

# For an output that is not UTF-8.
PLAIN_SIGNS = str.maketrans("─│┄►◄→·✓✗█░…", "-|.><>|+x#.~")


class DemoError(Exception):
    """The demo cannot go on. The arguments are paragraphs: what is wrong, then what to do."""


@dataclass
class Check:
    passed: bool
    subject: str
    result: str


def styled(text: str, style: str) -> str:
    wanted = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return f"\033[{STYLES[style]}m{text}\033[0m" if wanted else text


def say(text: str = "") -> None:
    print(text if sys.stdout.encoding.lower().startswith("utf") else text.translate(PLAIN_SIGNS), flush=True)


def heading(text: str) -> None:
    say(f"\n{styled(text, 'bold')}\n{styled('─' * WIDTH, 'dim')}")


def table(rows: Sequence[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        say("  " + "   ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())


def show_checks(checks: list[Check]) -> None:
    for check in checks:
        sign = styled("✓", "green") if check.passed else styled("✗", "red")
        say(f"  {sign} {check.subject:<28}{check.result}")


def meter(score: float) -> str:
    filled = max(0, round(score * 20))
    return "█" * filled + "░" * (20 - filled)


def show_error(error: DemoError) -> None:
    first, *rest = error.args
    say("\n" + styled(textwrap.fill(f"The demo failed: {first}", WIDTH), "red"))
    for paragraph in rest:
        say("\n" + "\n".join(textwrap.fill(line, WIDTH, break_long_words=False, break_on_hyphens=False)
                             for line in paragraph.splitlines()))
