"""Run every benchmark, or the named ones, each in a process of its own."""

import platform
import subprocess
import sys
from pathlib import Path

from hvmap.runtime.workers import usable_cores


def main(names: list[str]) -> int:
    scripts = {path.stem.removeprefix("bench_"): path for path in Path(__file__).parent.glob("bench_*.py")}
    if unknown := set(names) - scripts.keys():
        print(f"no benchmark {', '.join(unknown)}; there are {', '.join(sorted(scripts))}", file=sys.stderr)
        return 2
    machine = f"{platform.system()} {platform.machine()}, {usable_cores()} cores"
    print(f"{machine}, Python {platform.python_version()}")
    failed = False
    for name in names or sorted(scripts):
        print(f"\n== {name}", flush=True)
        failed |= subprocess.run([sys.executable, scripts[name]], check=False).returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
