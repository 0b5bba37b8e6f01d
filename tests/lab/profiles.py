"""
The H.248 profile and encoding between mgcf and immgw in a test of whole calls.

One set of tests serves them all: each test that uses a Breakout takes one of the four, chosen by its name, so a run
covers every one at no extra cost. IMSGW_H248=mc-binary chooses for them all. A test can also name its own:

    @pytest.mark.parametrize("h248", VARIANTS)
"""
import os
import zlib

VARIANTS = ["mn-text", "mc-binary", "mc-text", "mn-binary"]


def variant_for(test_name):
    return os.environ.get("IMSGW_H248") or VARIANTS[zlib.crc32(test_name.encode()) % len(VARIANTS)]


def with_variant(config, variant):
    """Fills in the profile and encoding of each association, where the configuration does not name them."""
    keys = dict(zip(("profile", "encoding"), variant.split("-")))
    return {section: {**keys, **own} if section.split()[0] in ("gateway", "controller") else own
            for section, own in config.items()}
