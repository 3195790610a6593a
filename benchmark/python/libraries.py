"""How each Python library is loaded and called, in its fastest documented way.

Wherever a library can return its ids in a buffer it does, so that building Python lists is not timed.
"""

import base64
import json
import os
from dataclasses import dataclass
from typing import Callable, Optional

import numpy as np


@dataclass
class Engine:
    encode: Callable
    # From the result of encode or large to something that numpy reads as ids. Never timed.
    ids: Callable
    batch: Callable
    # The same for the result of batch.
    batch_ids: Callable
    decode: Callable
    large: Optional[Callable] = None
    # For strings too short to repay a batch call: returns an object whose `ids` are listed only when read.
    short: Optional[Callable] = None
    decodes_arrays: bool = False


def from_buffer(buffer):
    return np.frombuffer(buffer, np.uint32)


def first_buffer(result):
    return from_buffer(result[0])


def gigatoken(model):
    import awkward
    from gigatoken import Tokenizer

    if "ranks" in model:
        tokenizer = Tokenizer.from_tiktoken(model["ranks"])
    else:
        with open(model["tokenizerJson"], "rb") as file:
            tokenizer = Tokenizer.from_json(file.read())

    def flatten(result):
        return result if isinstance(result, np.ndarray) else awkward.to_numpy(awkward.flatten(result))

    backend = tokenizer.backend
    return Engine(
        encode=backend.encode,
        ids=flatten,
        batch=tokenizer.encode_batch,
        batch_ids=flatten,
        # Only the batch call spreads one text over the threads.
        large=lambda text: tokenizer.encode_batch([text]),
        decode=lambda ids: backend.decode(ids).decode(),
        decodes_arrays=True,
    )


def fastokens(model):
    from fastokens import Tokenizer

    tokenizer = Tokenizer.from_file(model["tokenizerJson"])
    return Engine(
        encode=lambda text: tokenizer.encode_batch_flat([text]),
        ids=first_buffer,
        batch=tokenizer.encode_batch_flat,
        batch_ids=first_buffer,
        short=tokenizer.encode,
        decode=tokenizer.decode,
    )


def tokie(model):
    from tokie import Tokenizer

    tokenizer = Tokenizer.from_json(model["tokenizerJson"])
    return Engine(
        encode=lambda text: tokenizer.encode_batch_flat([text], False),
        ids=first_buffer,
        batch=lambda texts: tokenizer.encode_batch_flat(texts, False),
        batch_ids=first_buffer,
        short=lambda text: tokenizer.encode(text, False),
        decode=tokenizer.decode,
    )


def splintr_rs(model):
    import splintr

    if "encoding" in model:
        tokenizer = splintr.Tokenizer.from_pretrained(model["encoding"])
    else:
        # Its flat calls always apply the model's template, so it gets a model without one.
        with open(model["tokenizerJson"], "rb") as file:
            definition = {**json.load(file), "post_processor": None}
        tokenizer = splintr.from_json_bytes(json.dumps(definition).encode())
    return Engine(
        encode=tokenizer.encode_flat,
        ids=lambda result: from_buffer(result) if isinstance(result, bytes) else result,
        batch=tokenizer.encode_batch_flat,
        batch_ids=first_buffer,
        large=tokenizer.encode_rayon,
        decode=tokenizer.decode,
    )


def tiktoken(model):
    from tiktoken import Encoding
    from tiktoken_ext import openai_public

    with open(model["ranks"], "rb") as file:
        ranks = {base64.b64decode(token): int(rank) for token, rank in map(bytes.split, file)}
    # tiktoken's own definition of the encoding, with the local ranks in place of its download.
    openai_public.load_tiktoken_bpe = lambda *_, **__: ranks
    tokenizer = Encoding(**openai_public.ENCODING_CONSTRUCTORS[model["encoding"]]())
    return Engine(
        encode=lambda text: tokenizer.encode_to_numpy(text, disallowed_special=()),
        ids=np.asarray,
        batch=lambda texts: tokenizer.encode_ordinary_batch(texts, num_threads=os.cpu_count()),
        batch_ids=np.concatenate,
        decode=tokenizer.decode,
    )


def sentencepiece(model):
    from sentencepiece import SentencePieceProcessor

    tokenizer = SentencePieceProcessor(model_file=model["sentencepiece"])

    def encode(text):
        return tokenizer.encode(text, return_type="numpy")

    return Engine(encode=encode, ids=np.asarray, batch=encode, batch_ids=np.concatenate, decode=tokenizer.decode)


LIBRARIES = {
    "gigatoken": gigatoken,
    "fastokens": fastokens,
    "tokie": tokie,
    "splintr-rs": splintr_rs,
    "tiktoken": tiktoken,
    "sentencepiece": sentencepiece,
}
