"""Fixtures for every test, and the closing line."""
import shutil
import tempfile

import pytest

from lab.lab import Lab
from lab.paths import SHARED_SAMPLES
from lab.profiles import variant_for
from lab.tls import Authority


@pytest.fixture
def h248(request):
    return variant_for(request.node.name)


@pytest.fixture
def lab(request, h248):
    """A Lab. A test that passes must leave no call, context, port or busy circuit; one that fails keeps its folder."""
    # Not pytest's own folder, whose path is too long for a Unix socket.
    lab = request.node.lab = Lab(tempfile.mkdtemp(prefix="imsgw-"), h248)
    yield lab
    try:
        if request.node.passed:
            lab.wait_until_idle()
    finally:
        lab.close()
    if request.node.passed:
        shutil.rmtree(lab.folder)


@pytest.fixture
def authority(lab, monkeypatch):
    """It has put the MGCF's certificate into the lab's folder `tls`."""
    # sofia-sip never frees the names that it reads from a certificate.
    suppressions = lab.folder / "leaks"
    suppressions.write_text("leak:libcrypto.so\n")
    monkeypatch.setenv("LSAN_OPTIONS", f"suppressions={suppressions}")
    authority = Authority(lab.folder / "tls")
    authority.issue("mgcf.example", "agent.pem")
    return authority


@pytest.fixture
def samples():
    if not SHARED_SAMPLES.is_dir():
        pytest.skip(f"{SHARED_SAMPLES} is absent")
    return SHARED_SAMPLES


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    item.passed = report.when == "call" and not report.failed
    if report.failed and hasattr(item, "lab"):
        if item.lab.uses_h248_variant:
            report.sections.append(("H.248 profile and encoding", item.lab.h248))
        for process in item.lab.processes:
            report.sections.append((str(process.log_path), "\n".join(process.log.splitlines()[-30:])))


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        def tests(*outcomes):
            return {report.nodeid for outcome in outcomes for report in reporter.stats.get(outcome, [])}
        failed, skipped = tests("failed", "error"), tests("skipped")
        line = f"{len(tests('passed') - failed)} passed, {len(failed)} failed"
        print(line + (f", {len(skipped)} skipped" if skipped else ""))
