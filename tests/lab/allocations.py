"""
Makes one allocation of a real program fail.

    allocations = Allocations(lab)
    with allocations.preloaded():
        mgcf = lab.start("mgcf")
    for _ in allocations.each():      # fails the first allocation, then the second, and so on
        set_up_a_call()
        allocations.relent()
        clear_it()
"""
import mmap
import os
import struct
import subprocess
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

SOURCE = Path(__file__).with_name("failing_malloc.c")
NUMBER = struct.Struct("l")
COUNTDOWN, SPARED, STACK = 0, NUMBER.size, 2 * NUMBER.size  # offsets in the shared file
SHARED_SIZE = 2048


class Allocations:
    def __init__(self, lab):
        library, path = lab.folder / "failing_malloc.so", lab.folder / "allocations"
        subprocess.run(["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-fno-builtin", "-O2", "-o", library, SOURCE],
                       check=True)
        path.write_bytes(bytes(SHARED_SIZE))
        with open(path, "r+b") as file:
            self._shared = lab.own(mmap.mmap(file.fileno(), SHARED_SIZE))
        self._environment = {"LD_PRELOAD": str(library), "IMSGW_ALLOCATIONS": str(path),
                             "ASAN_OPTIONS": "verify_asan_link_order=0"}
        self.number = 0

    @contextmanager
    def preloaded(self, spared=()):
        """For the programs that are started within. Library functions that begin as in `spared` never fail."""
        with mock.patch.dict(os.environ, self._environment, IMSGW_SPARED=" ".join(spared)):
            yield

    @property
    def failed(self):
        """The stack of the allocation that has failed in this round, innermost first; or nothing."""
        return self._shared[STACK:].partition(b"\0")[0].decode()

    @property
    def next_number(self):
        return self.number + NUMBER.unpack_from(self._shared, SPARED)[0] + 1

    def fail(self, number):
        self.number = number
        self._shared[SPARED:] = bytes(SHARED_SIZE - SPARED)
        NUMBER.pack_into(self._shared, COUNTDOWN, number)

    def relent(self):
        NUMBER.pack_into(self._shared, COUNTDOWN, 0)

    def each(self):
        """Gives a round for each number, up to one that the round does not reach."""
        self.fail(1)
        while True:
            yield
            self.relent()
            if not self.failed:
                return
            self.fail(self.next_number)

    @contextmanager
    def blamed(self):
        """Adds to a failed test which allocation it was."""
        try:
            yield
        except Exception as error:
            error.add_note(f"allocation {self.number} was to fail; it was made by:\n{self.failed}")
            raise
        finally:
            self.relent()
