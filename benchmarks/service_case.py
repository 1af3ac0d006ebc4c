"""The main job on a recording: learn, push, post in batches of random size, restart in mid-pattern.

    python -m benchmarks.service_case FOLDER [--alerts OUT.jsonl]

FOLDER has train.csv.gz, train-labels.csv and test.csv.gz. It fails unless the websocket delivers exactly
the alerts of `scan`. OUT.jsonl gets them, for scoring.
"""

import argparse
import json
from pathlib import Path

from benchmarks.service_load import learned
from tests.service.test_main_job import delivered_across_a_restart
from tests.workload import content, scanned

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case")
    parser.add_argument("--alerts", type=Path)
    asked = parser.parse_args()
    model, values = learned(asked.case)
    alerts = delivered_across_a_restart(model, values)
    assert list(map(content, alerts)) == scanned(values, model=model)
    print(f"{len(values):,} ticks gave {len(alerts):,} alerts on the websocket, all equal to scan's.")
    if asked.alerts:
        asked.alerts.write_text("".join(json.dumps(alert) + "\n" for alert in alerts))
