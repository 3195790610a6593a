"""How each Python library is loaded and called, in its fastest documented way.

Wherever a library can return its ids in a buffer it does, so that building Python lists is not timed.
"""

import base64
import json
import os
import sys
from dataclasses import dataclass
from functools import partial
from typing import Callable, Optional

import numpy as np

IS_PARALLEL = os.environ.get("RAYON_NUM_THREADS") != "1"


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
    # Whether decode takes the result of encode as it is, and needs no list.
    decodes_results: bool = False
    # Padded int64 arrays, by their names in transformers.
    tensors: Optional[Callable] = None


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
        batch=partial(backend.encode_batch, parallel=IS_PARALLEL),
        batch_ids=flatten,
        # Only the batch call spreads one text over the threads.
        large=lambda text: tokenizer.encode_batch([text]),
        decode=lambda ids: backend.decode(ids).decode(),
        decodes_results=True,
    )


def fastokens(model):
    from fastokens import Tokenizer

    tokenizer = Tokenizer.from_file(model["tokenizerJson"])
    return Engine(
        encode=lambda text: tokenizer.encode_batch_flat([text]),
        ids=first_buffer,
        batch=tokenizer.encode_batch_flat,
        batch_ids=first_buffer,
        # OpenAI's vocabularies have no added tokens to look for.
        short=tokenizer.encode_ordinary if "encoding" in model else tokenizer.encode,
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


def tokenizers_1(model):
    # transformers needs an older version, so this one has a folder of its own.
    sys.path.insert(0, os.path.join(sys.prefix, "tokenizers-1"))
    import tokenizers

    if not IS_PARALLEL:
        tokenizers.set_max_threads(1)
    tokenizer = tokenizers.Tokenizer.from_file(model["tokenizerJson"]).compile()
    padding = tokenizers.Padding()

    def tensors(texts):
        rows = tokenizer.encode_batch(texts, padding=padding)
        return {
            "input_ids": np.array([np.from_dlpack(row.ids_dlpack) for row in rows]),
            "attention_mask": np.array([np.from_dlpack(row.attention_mask_dlpack) for row in rows]),
            "token_type_ids": np.array([np.from_dlpack(row.type_ids_dlpack) for row in rows]),
        }

    # An Encoding keeps its ids in Rust until they are read.
    return Engine(
        encode=lambda text: tokenizer.encode(text, add_special_tokens=False),
        ids=lambda encoding: encoding.ids,
        batch=partial(tokenizer.encode_batch, add_special_tokens=False),
        batch_ids=lambda encodings: [one for encoding in encodings for one in encoding.ids],
        decode=lambda encoding: tokenizer.decode(encoding, False),
        decodes_results=True,
        tensors=tensors,
    )


def nanotoken(model):
    from nanotoken import Tokenizer

    backend = Tokenizer(model["wordpiece"]).backend
    return Engine(
        encode=lambda text: backend.encode(text, False),
        ids=np.asarray,
        batch=partial(backend.encode_batch, add_special_tokens=False, parallel=IS_PARALLEL),
        batch_ids=first_buffer,
        decode=backend.decode,
        decodes_results=True,
        tensors=partial(backend.encode_batch_padded, padding="longest", parallel=IS_PARALLEL),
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
    "tokenizers-1": tokenizers_1,
    "nanotoken": nanotoken,
    "tiktoken": tiktoken,
    "sentencepiece": sentencepiece,
}
