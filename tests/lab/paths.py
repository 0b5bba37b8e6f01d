"""Where things are."""
import os
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
PLAIN_BUILD = TOP / "build"
SANITIZED_BUILD = TOP / "build/sanitize"
THREADS_BUILD = TOP / "build/threads"

# Scenarios run the sanitized programs, so that each one also checks for leaks and undefined behaviour.
BUILD = Path(os.environ.get("IMSGW_BUILD", SANITIZED_BUILD)).resolve()

# Messages and packets that others made. Tests that need them are skipped where the folder is absent.
SHARED_SAMPLES = Path(os.environ.get("IMSGW_SAMPLES", TOP.parent / "shared/samples"))


def program(name):
    return BUILD / "bin" / name
