"""What the monitor's view of the signal costs, with a simulated participant of 64 channels at 1 kHz.

For the overview and for the signal view it prints the daemon's latency, the share of a processor that the daemon
and the monitor use, and how evenly Chromium draws. It needs the extra `test`, and Chromium on the PATH.
"""

import argparse
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from statistics import median, quantiles

from attnbci.live.loopback import confine_lsl

_FRAME_TIMES = """seconds => new Promise((done) => {
  const times = [];
  const frame = (ms) => (times.push(ms), ms - times[0] < 1000 * seconds ? requestAnimationFrame(frame) : done(times));
  requestAnimationFrame(frame);
})"""
_SETTLE_S = 5.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20.0, help="how long each view is measured")
    parser.add_argument("--screenshots", type=Path, metavar="DIR", help="save a picture of each view")
    args = parser.parse_args()
    confine_lsl()
    import psutil
    from playwright.sync_api import sync_playwright

    from attnbci import Client, Status, load_config
    from attnbci.live.child import ANY_PORT, daemon_process
    from attnbci.simulation.live import LiveParticipant

    config = load_config({"simulation": {"channels": 64, "rate_hz": 1000}})
    with ExitStack() as stack:
        participant = stack.enter_context(LiveParticipant(config))
        daemon = stack.enter_context(
            daemon_process(load_config(participant.rig, base=config), publish=ANY_PORT)
        )
        client = stack.enter_context(Client(daemon.endpoint, topics="status"))
        command = [sys.executable, "-m", "attnbci", "monitor", "--connect", daemon.endpoint, "--port", "0"]
        monitor = stack.enter_context(
            subprocess.Popen([*command, "--no-browser"], stdout=subprocess.PIPE, text=True)
        )
        stack.callback(monitor.terminate)
        assert monitor.stdout is not None
        url = monitor.stdout.readline().strip()
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=shutil.which("chromium")
        )
        page = stack.enter_context(browser).new_page(viewport={"width": 1920, "height": 1080})
        processes = [psutil.Process(process.pid) for process in (daemon.process, monitor)]
        for view in ("overview", "signal"):
            page.goto(f"{url}#{view}")
            time.sleep(_SETTLE_S)
            client.clear()
            for process in processes:
                process.cpu_percent()
            times = page.evaluate(_FRAME_TIMES, args.seconds)
            daemon_cpu, monitor_cpu = (process.cpu_percent() for process in processes)
            heard = iter(lambda: client.receive(0), None)
            latency = median(one.latency_ms for one in heard if isinstance(one, Status) and one.latency_ms)
            steps = [after - before for before, after in pairwise(times)]
            print(
                f"{view}: latency {latency:.2f} ms; daemon {daemon_cpu:.1f}% and monitor {monitor_cpu:.1f}% of a "
                f"processor, daemon {processes[0].memory_info().rss / 1e6:.0f} MB; {len(steps) / args.seconds:.0f} "
                f"frames a second, 99% within {quantiles(steps, n=100)[-1]:.0f} ms"
            )
            if args.screenshots:
                page.screenshot(path=args.screenshots / f"{view}.png")


if __name__ == "__main__":
    main()
