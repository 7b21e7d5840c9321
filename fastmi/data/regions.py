"""Regions of the scalp, by the names of their electrodes."""

import re

_REGIONS = {
    "frontal": r"(N|FP|AFP|AF|AFF|FAF|F)(Z|([1-9]|10)H?)",
    "sensorimotor": r"(FC|FCC|CFC|C|CCP|CP)(Z|[1-6]H?)",
    "occipital": r"(PO|POO|OPO|O|OI|I)(Z|([1-9]|10)H?)",
}


def in_region(name: str, region: str) -> bool:
    """Whether a plain name lies in a region. Both ends of a bipolar channel must."""
    ends = name.partition("#")[0].upper().split("-")
    return all(re.fullmatch(_REGIONS[region], end) for end in ends)
