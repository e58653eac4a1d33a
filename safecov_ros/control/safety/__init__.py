"""The safety filter: all that the proof in docs/safety.md rests on. It imports no planning.

filter.py     SafetyFilter, which runs the rest once a period
margins/      the margins and speed limits that follow from the declared bounds
authority.py  refuses bounds that a robot cannot hold
track.py, observer.py, view.py    which poses to accept, and who is in range
drive.py      the inputs that the base allows, and a record of those that were sent
barriers.py   the barrier constraints, and their rows in the QP
wall_distance.py    when no wall can be near enough to give one
people.py, bystanders.py    where tracked people may be, and the constraints toward them
bystander_filter.py    puts those constraints in the CBF-QP
evasion.py    the nominal input that steps out of a person's way
scan.py, lidar.py    a laser scan, and the constraints toward what it sees
dead_band.py  what a declared dead band can make of an input
cbf_qp.py, qp.py    the CBF-QP, the check of its answer, and its solvers
fallback.py   the input to try when the QP is infeasible
push_detector.py    when that input may ignore the centre's constraints
segments.py, motion_bounds.py    the measured motion, and what the commands allow it to be
verification.py, signature.py, direction.py    checks that the robot moves as it is told
motion_log.py, diagnosis.py    names the fault if it does not
premises.py, audit.py, stall.py    checks that the premises hold
reporter.py   turns what they find into a status and a reason
"""

from .filter import SafetyFilter
from .margins import FleetMargins, Margins
from .scan import Scan

__all__ = ["FleetMargins", "Margins", "SafetyFilter", "Scan"]
