"""The official BIDS validator."""

import json
import shutil
import subprocess
import sysconfig


def validate(root):
    """Fail with the validator's errors, if it finds any."""
    command = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    done = subprocess.run([command, "--json", root], capture_output=True, encoding="utf-8", timeout=240)
    assert done.stdout, done.stderr
    report = json.loads(done.stdout)
    assert not [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"]
    assert report["summary"]["subjects"]
