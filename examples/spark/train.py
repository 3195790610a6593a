"""Counts the pieces of each partition of a corpus with lexmill, and trains on the driver from the merged counts."""

import shutil

from common import arguments, lexmill, on_each_partition

args = arguments(__doc__)
counts = on_each_partition(args, lambda path: ["train", "--counts-out", path])
print(lexmill(args, "train", "--from-counts", "--out", args.out, *args.flags, "--", *counts), end="")
shutil.rmtree(args.parts)
