"""A measured Python process: runs the one job given as its argument.

It is the twin of worker/main.ts, and worker/protocol.ts describes the job and the answers.
"""

import gc
import json
import os
import sys
import zlib
from collections import deque
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
from calls import CALLS, groups_of
from libraries import LIBRARIES

WARM_UP_SECONDS = 0.25
FIRST_TEXT = "Hello, world."


def read_texts(source):
    data = Path(source["path"]).read_bytes()
    ends = np.fromfile(source["path"] + ".ends", "<u4").tolist()
    return [data[start:end].decode() for start, end in zip([0, *ends], ends)]


def memory(field):
    """Bytes by /proc/self/status, or 0 on a system that has none."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) * 1024 for line in lines if line.startswith(field)), 0)


def call_each(call, items):
    """The loop runs in C, and drops each result at once."""
    deque(map(call, items), maxlen=0)


def warm_up(call, slices):
    until = perf_counter() + WARM_UP_SECONDS
    while perf_counter() < until:
        for items in slices:
            call_each(call, items)


def checked(loop, texts):
    """The time of the calls, and the digest of their results."""
    seconds = 0.0
    count = 0
    checksum = 0
    for item in loop.items(texts):
        start = perf_counter()
        result = loop.call(item)
        seconds += perf_counter() - start
        output = loop.output(result)
        count += len(output)
        checksum = zlib.crc32(output, checksum)
    return {"ms": seconds * 1000, "count": count, "checksum": checksum}


def say_and_wait(line):
    os.write(1, f"{line}\n".encode())
    if not os.read(0, 1):
        sys.exit("the runner has gone")


def time_pass(call, slices, sizes, clock):
    turns = []
    for items, size in zip(slices, sizes):
        cpu_start = process_time()
        wall_start = perf_counter()
        call_each(call, items)
        wall_seconds = perf_counter() - wall_start
        say_and_wait("turn")
        seconds = process_time() - cpu_start if clock == "cpu" else wall_seconds
        turns.append({"bytes": size, "ms": seconds * 1000})
    return turns


def run_in_turns(job):
    engine = LIBRARIES[job["library"]](job["model"])
    loop = CALLS[job["call"]](engine, job.get("textsPerCall"), read_texts(job["passes"][0])[0])
    # Some libraries finish opening in their first call, and opening has rows of its own.
    call_each(loop.call, loop.items([FIRST_TEXT]))
    passes = []
    for source in job["passes"]:
        groups = groups_of(read_texts(source), job.get("textsPerTurn"))
        sizes = [len("".join(texts).encode()) for texts in groups]
        passes.append(([loop.items(texts) for texts in groups], sizes))
    gc.collect()
    say_and_wait("ready")

    for index, (slices, sizes) in enumerate(passes):
        turns = time_pass(loop.call, slices, sizes, job["clock"])
        if index == 0:
            warm_up(loop.call, slices)
            say_and_wait("turn")
        say_and_wait(json.dumps(turns))
    say_and_wait(json.dumps([checked(loop, read_texts(source)) for source in job["checked"]]))


def run_alone(job):
    # The first input is read before the library is, so that it does not count as the library's memory.
    first_texts = read_texts(job["passes"][0])
    rss_before = memory("VmRSS")
    loop = CALLS[job["task"]](LIBRARIES[job["library"]](job["model"]), None, first_texts[0])
    warm_up(loop.call, [read_texts(job["warmUp"])])
    print("ready", flush=True)
    for index, source in enumerate(job["passes"]):
        result = checked(loop, first_texts if index == 0 else read_texts(source))
        sizes = {"rssBefore": rss_before, "rss": memory("VmRSS"), "rssPeak": memory("VmHWM")}
        print(json.dumps(result | sizes), flush=True)


if __name__ == "__main__":
    given = json.loads(sys.argv[1])
    (run_in_turns if "call" in given else run_alone)(given)
