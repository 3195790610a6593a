"""What both jobs share. Spark hands out runs of whole files, and the `lexmill` command does the work on each.

Every executor needs that command, and the corpus and the output's folder under the same paths as the driver.
"""

import argparse
import os
import shlex
import subprocess
import sys
from typing import Callable

from pyspark.sql import SparkSession


def arguments(description: str) -> argparse.Namespace:
    """Whatever follows `--` is passed on to lexmill, as `flags`."""
    parser = argparse.ArgumentParser(description=description, epilog="Flags after -- go to lexmill.")
    parser.add_argument("files", nargs="+", type=os.path.abspath)
    parser.add_argument("--out", required=True, type=os.path.abspath)
    parser.add_argument("--partitions", type=int, help="default: one for each file")
    own = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    args = parser.parse_args(sys.argv[1:own])
    args.flags = sys.argv[own + 1 :]
    if any(flag.startswith("--max-chars") for flag in args.flags):
        parser.error("--max-chars would apply to each partition: give fewer files instead")
    args.command = shlex.split(os.environ.get("LEXMILL", "lexmill"))
    args.parts = args.out + ".parts"
    return args


def lexmill(args: argparse.Namespace, *words: str, threads: str = "") -> str:
    environment = {**os.environ, "LEXMILL_THREADS": threads}
    done = subprocess.run([*args.command, *words], env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(done.stderr.strip())
    return done.stdout


def on_each_partition(args: argparse.Namespace, words: Callable[[str], list[str]]) -> list[str]:
    """Runs lexmill with `words(path)` and each partition's files. Returns those paths, in the order of the input."""
    context = SparkSession.builder.appName("lexmill").getOrCreate().sparkContext
    count = min(args.partitions or len(args.files), len(args.files))
    threads = context.getConf().get("spark.task.cpus", "1")
    os.makedirs(args.parts, exist_ok=True)

    def run(index: int) -> str:
        files = args.files[index * len(args.files) // count : (index + 1) * len(args.files) // count]
        path = os.path.join(args.parts, f"{index:06}")
        lexmill(args, *words(path), *args.flags, "--", *files, threads=threads)
        return path

    try:
        return context.parallelize(range(count), count).map(run).collect()
    finally:
        context.stop()
