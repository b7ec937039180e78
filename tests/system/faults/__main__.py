"""Run the fault campaign on servers that it starts itself, and print what each fault cost."""

import argparse
import tempfile
from pathlib import Path

from shmsite.cli.terminal import say, show_table
from tests.system.faults.campaign import run_campaign
from tests.system.faults.stack import Stack

STACKS = ["embedded", "production"]
RESUME_SECONDS = 60

parser = argparse.ArgumentParser(prog="python -m tests.system.faults", description=__doc__)
parser.add_argument("--uploads", type=int, default=200, help="on each stack; default: 200")
parser.add_argument("--stack", choices=STACKS, help="default: both")
arguments = parser.parse_args()

for name in [arguments.stack] if arguments.stack else STACKS:
    logs = Path(tempfile.mkdtemp(prefix=f"shmsite-faults-{name}-"))
    print(f"\nThe {name} stack. Its logs are in {logs}", flush=True)
    with Stack(name, logs) as stack:
        stack.start()
        rows = run_campaign(stack, arguments.uploads, quick=False)
    show_table(
        f"{len(stack.accepted)} uploads were accepted, and each has exactly one result.",
        ["Fault in mid-analysis", "Attempts", "Resumed after (s)"],
        [[fault, str(attempts), f"{seconds:.0f}"] for fault, attempts, seconds in rows],
    )
    say(f"{len(stack.turned_away)} tries met a fault, and were told so or got no answer.")
    if not stack.has_own_disk:
        say("The disk was not filled: mounting one takes root on Linux.")
    if max(seconds for *_, seconds in rows) >= RESUME_SECONDS:
        raise SystemExit(f"An analysis took {RESUME_SECONDS} s or more to resume.")
