"""The calls that are timed, and what of each result is checked. It is the twin of worker/calls.ts.

Each takes the library, the number of texts to a call, and a text like those that will come.
"""

from dataclasses import dataclass
from typing import Callable

import numpy as np

SHORT_BYTES = 1024


@dataclass
class Loop:
    call: Callable
    # From a result to the buffer that must equal the reference's. Never timed.
    output: Callable
    # From texts to what each call is given. Never timed.
    items: Callable = list


def groups_of(texts, size):
    size = size or len(texts)
    return [texts[start : start + size] for start in range(0, len(texts), size)]


def as_u32(to_ids):
    return lambda result: np.ascontiguousarray(to_ids(result), "<u4")


def encode(engine, _, sample):
    if engine.short and len(sample.encode()) < SHORT_BYTES:
        return Loop(engine.short, as_u32(lambda encoding: encoding.ids))
    return Loop(engine.encode, as_u32(engine.ids))


def large(engine, *_):
    return Loop(engine.large or engine.encode, as_u32(engine.ids))


def batch(engine, texts_per_call, _):
    return Loop(engine.batch, as_u32(engine.batch_ids), lambda texts: groups_of(texts, texts_per_call))


def decode(engine, *_):
    def ids(text):
        result = engine.encode(text)
        return result if engine.decodes_results else as_u32(engine.ids)(result).tolist()

    return Loop(engine.decode, str.encode, lambda texts: list(map(ids, texts)))


def tensors(engine, texts_per_call, _):
    def rows(result):
        """Each without its padding, and without the [CLS] and [SEP] at its ends."""
        pairs = zip(result["input_ids"], result["attention_mask"])
        return np.concatenate([ids[mask == 1][1:-1] for ids, mask in pairs])

    return Loop(engine.tensors, as_u32(rows), lambda texts: groups_of(texts, texts_per_call))


CALLS = {"encode": encode, "large": large, "batch": batch, "decode": decode, "tensors": tensors}
