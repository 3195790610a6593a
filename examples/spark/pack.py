"""Packs each partition of a corpus with lexmill, and joins the parts and their manifests.

A task that Spark tries again, or a job that is run again, goes on from the shards that are there.
"""

import shutil

from common import arguments, lexmill, on_each_partition

args = arguments(__doc__)
parts = on_each_partition(args, lambda path: ["pack", "--out", path])
print(lexmill(args, "pack", "--join", "--out", args.out, *parts), end="")
shutil.rmtree(args.parts)
