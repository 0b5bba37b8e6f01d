"""The real immgw under a scripted controller."""
import pytest

from lab import audio
from lab.lab import merge
from lab.mgc import start_gateway
from lab.span import Span


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_profiles"):
        metafunc.parametrize("profile", ["mn", "mc"])


@pytest.fixture
def profile():
    return "mn"


@pytest.fixture
def start(lab, request, profile):
    """Starts the gateway with changes to its configuration, and returns its controller."""
    controllers = []

    def start(changes=None):
        # On a loaded machine, the thread that plays the span's far end can be late by seconds.
        usual = {"controller main": {"profile": profile}, "span 1": {"down_after": "1min"}}
        controllers.append(start_gateway(lab, merge(usual, changes)))
        return controllers[-1]

    yield start
    for controller in controllers:
        if request.node.passed and controller.gateway.running and controller.gateway.status()["contexts"]:
            controller.release_all()


@pytest.fixture
def mgc(start):
    return start()


@pytest.fixture
def span(lab):
    return Span(lab)


@pytest.fixture
def announcement(lab):
    """Makes the keys of an [announcement] section from a sound."""
    def announcement(samples, **keys):
        path = lab.folder / f"announcement{len(list(lab.folder.glob('*.wav')))}.wav"
        audio.write_wav(path, samples)
        return {"file": path, **keys}
    return announcement
