"""Runs h248tool."""
import subprocess

from . import paths
from .process import PATIENCE

EXAMPLES = paths.TOP / "tools/h248tool/examples"


def run(*arguments, stdin=b"", build=paths.BUILD):
    return subprocess.run([build / "bin/h248tool", *arguments], input=stdin, capture_output=True, timeout=PATIENCE,
                          check=False)


def convert(message, to):
    """Tests call this hundreds of times, so it prefers the plain build: a sanitized program is slow to start."""
    plain = (paths.PLAIN_BUILD / "bin/h248tool").exists()
    done = run("convert", "--to", to, "-", stdin=message, build=paths.PLAIN_BUILD if plain else paths.BUILD)
    assert done.returncode == 0, f"{done.stderr.decode()}in {message!r}"
    return done.stdout


def start_mgc(lab, script, *options, **process_options):
    """Starts a script, which is a path or a text, in the MGCF's place."""
    if isinstance(script, str):
        path = lab.folder / "script.mgc"
        path.write_text(script)
        script = path
    return lab.spawn("h248tool", [paths.program("h248tool"), "mgc", "--listen", lab.address("mgcf", 2944),
                                  "--gateway", lab.address("immgw", 2946), *options, script],
                     **process_options)
