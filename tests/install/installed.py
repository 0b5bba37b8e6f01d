"""What check.sh asks of an installation. IMSGW_BUILD is its prefix, and IMSGW_INSTALLED its configuration's folder."""
import os
from pathlib import Path

from lab import paths
from lab.samples import assert_samples_carry_a_call


def test_the_installed_programs_carry_a_call_on_the_installed_files(lab):
    etc = Path(os.environ["IMSGW_INSTALLED"])
    assert_samples_carry_a_call(lab, paths.BUILD / "share/imsgw/examples/isup/cssim.conf", etc / "mgcf.conf",
                                etc / "immgw.conf")
