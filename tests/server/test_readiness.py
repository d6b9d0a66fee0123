"""The program spares the camera's thread the garbage collector's long passes. The library leaves it alone."""

import subprocess
import sys

PROGRAM = """
import gc, sys
import rt_ddm
before = gc.get_freeze_count(), sys.getswitchinterval()
rt_ddm.analyze("sim:beads,size=32,frames=40")
assert (gc.get_freeze_count(), sys.getswitchinterval()) == before
from rt_ddm_server.live.readiness import get_ready
get_ready("cpu")
print(gc.get_freeze_count(), len(gc.get_objects()))
"""


def test_only_the_program_freezes_what_is_loaded():
    frozen, left = map(int, subprocess.check_output([sys.executable, "-c", PROGRAM]).split())
    assert frozen > 100 * left


def test_the_switch_interval_survives_windows_cutting_it_to_whole_milliseconds():
    program = "import sys, rt_ddm_server.live.readiness as r; r.share_the_gil(); print(sys.getswitchinterval())"
    assert int(1000 * float(subprocess.check_output([sys.executable, "-c", program]))) == 1
