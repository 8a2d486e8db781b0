"""Times imports of two sizes in one sandbox, and takes the peak memory of each.

    PATH=$PWD/build:$PATH PYTHONPATH=tests /usr/bin/python3 -m bench.imports [ROWS ROWS]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.sandbox import Sandbox


def rows(count, holders, length):
    """Holders with 32-character handles, and IPv6 prefixes in no order, none adjacent."""
    for number in range(count):
        place = number * 7919 % count
        yield (f"{number % holders * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128:032x}",
               f"2001:{place >> 15:x}:{(place & 0x7FFF) * 2:x}::", length)


def write(path, count, holders, length=48):
    with path.open("w") as file:
        if path.suffix == ".csv":
            file.write("holder,prefix\n")
            file.writelines("%s,%s/%d\n" % row for row in rows(count, holders, length))
        elif path.suffix == ".json":
            for number, row in enumerate(rows(count, holders, length)):
                file.write(("," if number else "[") + '{"handle":"%s","ipv6":"%s/%d"}' % row)
            file.write("]")
        else:
            file.write(f"2|x|1|{count}|1|1|0\n")
            file.writelines(f"x|ZZ|ipv6|{start}|{length}|20200101|allocated|{holder}\n"
                            for holder, start, length in rows(count, holders, length))
    return path


def measure(sandbox, *words, status=0):
    """The result, the seconds and the peak resident megabytes."""
    with tempfile.TemporaryFile() as output:
        start = time.monotonic()
        process = subprocess.Popen(["hawser", *words, "--json"], env=sandbox.env, stdout=output)
        _, ending, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - start
        process.returncode = os.waitstatus_to_exitcode(ending)
        assert process.returncode == status, words
        output.seek(0)
        return json.load(output), seconds, usage.ru_maxrss * 1024 / 1e6


def steps(sandbox, folder, count):
    for holders, label in (count // 1000, "1,000 rows a holder"), (count, "a holder a row"):
        ca = f"ca-{count}-{holders}"
        sandbox.hawser("ca", "create", ca, "--trust-anchor")

        def load(name, *options, length=48, status=0):
            return measure(sandbox, "allocation", "import", ca,
                           write(folder / name, count, holders, length), *options, status=status)

        yield f"{label}: dry run, CSV", load("a.csv", "--dry-run")
        yield f"{label}: first import, delegation file", load("a.txt")
        yield f"{label}: the same again, JSON", load("a.json")
        held = load("a.csv", length=49, status=1)
        yield f"{label}: every holder shrinks, held", held
        yield f"{label}: confirmed", measure(sandbox, "import", "confirm", ca, held[0]["code"])


def main():
    small, large = map(int, sys.argv[1:] or (100_000, 1_000_000))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        with Sandbox(folder / "sandbox", {"signer.pool_size": 2}) as sandbox:
            first = {step: figures[1] for step, figures in steps(sandbox, folder, small)}
            print(f"| Step | {small:,} rows | {large:,} rows | Ratio | Peak memory |")
            for step, (_, seconds, peak) in steps(sandbox, folder, large):
                print(f"| {step} | {first[step]:.1f} s | {seconds:.1f} s | "
                      f"{seconds / first[step]:.1f} | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
