"""A measured Python process: runs the one job given as its argument.

It is the twin of worker/main.ts, and worker/protocol.ts describes the job and the answers.
"""

import json
import sys
import zlib
from pathlib import Path
from time import perf_counter

import numpy as np
from libraries import LIBRARIES

BLOCK_BYTES = 256 * 1024
SHORT_BYTES = 1024
WARM_UP_SECONDS = 0.4


def read_blocks(source):
    data = Path(source["path"]).read_bytes()
    blocks, block_end, start = [], 0, 0
    for end in np.fromfile(source["path"] + ".ends", "<u4").tolist():
        if start >= block_end:
            blocks.append([])
            block_end = start + BLOCK_BYTES
        blocks[-1].append(data[start:end].decode())
        start = end
    return blocks


def memory(field):
    """Bytes by /proc/self/status, or 0 on a system that has none."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) * 1024 for line in lines if line.startswith(field)), 0)


def time_calls(call, blocks, to_array):
    """Times a call per item, and digests each block's results while the clock is stopped."""
    seconds, count, checksum = 0.0, 0, 0
    for block in blocks:
        start = perf_counter()
        results = list(map(call, block))
        seconds += perf_counter() - start
        for array in map(to_array, results):
            count += len(array)
            checksum = zlib.crc32(array, checksum)
    return {"ms": seconds * 1000, "count": count, "checksum": checksum}


def as_u32(to_ids):
    return lambda result: np.ascontiguousarray(to_ids(result), "<u4")


def encode(engine, blocks):
    if engine.short and len(blocks[0][0].encode()) < SHORT_BYTES:
        return time_calls(engine.short, blocks, as_u32(lambda encoding: encoding.ids))
    return time_calls(engine.encode, blocks, as_u32(engine.ids))


def large(engine, blocks):
    return time_calls(engine.large or engine.encode, blocks, as_u32(engine.ids))


def batch(engine, blocks):
    texts = [text for block in blocks for text in block]
    return time_calls(engine.batch, [[texts]], as_u32(engine.batch_ids))


def decode(engine, blocks):
    def ids(text):
        array = as_u32(engine.ids)(engine.encode(text))
        return array if engine.decodes_arrays else array.tolist()

    return time_calls(engine.decode, [list(map(ids, block)) for block in blocks], str.encode)


def run(job):
    task = {"encode": encode, "large": large, "batch": batch, "decode": decode}[job["task"]]
    first_blocks = read_blocks(job["passes"][0])
    rss_before = memory("VmRSS")
    engine = LIBRARIES[job["library"]](job["model"])
    blocks, until = read_blocks(job["warmUp"]), perf_counter() + WARM_UP_SECONDS
    while perf_counter() < until:
        task(engine, blocks)
    print("ready", flush=True)
    for index, source in enumerate(job["passes"]):
        result = task(engine, first_blocks if index == 0 else read_blocks(source))
        sizes = {"rssBefore": rss_before, "rss": memory("VmRSS"), "rssPeak": memory("VmHWM")}
        print(json.dumps(result | sizes), flush=True)


if __name__ == "__main__":
    run(json.loads(sys.argv[1]))
