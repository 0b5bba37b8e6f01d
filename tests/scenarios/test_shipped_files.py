"""The samples, manual pages and service files that are installed with the programs."""
import os
import re
import subprocess

import pytest

from lab.paths import BUILD, TOP, program
from lab.samples import assert_samples_carry_a_call


@pytest.mark.parametrize("gateway, exchange", [("etc", "etc"), ("etc/bicc", "etc/bicc"), ("etc/mc", "etc")],
                         ids=["isup", "bicc", "mc"])
def test_each_sample_carries_a_call(lab, gateway, exchange):
    (lab.folder / "tones").symlink_to(TOP / "etc/tones")
    assert_samples_carry_a_call(lab, TOP / exchange / "cssim.conf", TOP / gateway / "mgcf.conf",
                                TOP / gateway / "immgw.conf")


def test_the_files_in_the_deployment_guide_are_valid(tmp_path):
    files = re.findall(r"`(\w+)\.conf`:\n\n```ini\n(.*?)```", (TOP / "docs/deployment.md").read_text(), re.DOTALL)
    assert [name for name, _ in files] == ["mgcf", "immgw"]
    (tmp_path / "tones").symlink_to(TOP / "etc/tones")
    for name, text in files:
        (tmp_path / "guide.conf").write_text(text)
        subprocess.run([program(name), "-c", tmp_path / "guide.conf", "--check"], check=True)


@pytest.mark.parametrize("page", ["mgcf.8", "immgw.8", "cssim.1", "gwctl.1", "h248tool.1"])
def test_a_manual_page_has_every_option(page):
    usage = subprocess.run([program(page.split(".")[0]), "--help"], capture_output=True, text=True, check=True).stdout
    text = (TOP / "man" / page).read_text().replace("\\-", "-")
    assert set(re.findall(r"--\w[\w-]*", usage)) == set(re.findall(r"--\w[\w-]*", text))


def test_installing_again_keeps_the_operator_s_configuration(tmp_path):
    def make(target):
        subprocess.run(["make", "-s", "-C", BUILD, target, f"DESTDIR={tmp_path}"], check=True)

    make("install-data-local")
    changed, unchanged = (tmp_path / f"etc/imsgw/{name}.conf" for name in ("mgcf", "immgw"))
    assert "control_socket = /run/imsgw/mgcf.sock " in changed.read_text()
    changed.write_text("# mine\n")
    make("install-data-local")
    make("uninstall-local")
    assert changed.read_text() == "# mine\n" and not unchanged.exists()


@pytest.mark.skipif(not (TOP / ".git").exists(), reason="this is no checkout")
def test_the_tarball_has_every_file_of_the_repository(tmp_path):
    subprocess.run(["make", "-s", "-C", BUILD, "distdir", f"distdir={tmp_path}/imsgw"], check=True)
    tracked = subprocess.run(["git", "-C", TOP, "ls-files"], capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in tracked if not os.path.exists(tmp_path / "imsgw" / name)] == [".gitignore"]
