"""The references that exist only in Python. Reads a list of jobs as JSON on stdin, and prints their answers."""

import json
import sys


def sentencepiece(path, texts, ids=(), nbest=0):
    from sentencepiece import SentencePieceProcessor

    model = SentencePieceProcessor(model_file=path)
    return {
        "ids": [model.encode(text) for text in texts],
        "normalized": [model.normalize(text) for text in texts],
        "decoded": [model.decode(some) if some else "" for some in ids],
        "nbest": [model.nbest_encode(text, nbest_size=nbest) for text in texts] if nbest else [],
    }


def youtokentome(path, texts):
    from youtokentome import BPE

    return {"ids": BPE(path, n_threads=1).encode(texts)}


def subword_nmt(path, texts):
    from subword_nmt.apply_bpe import BPE

    with open(path, encoding="utf-8") as codes:
        model = BPE(codes)
    return {"lines": [model.segment(text) for text in texts]}


def tiktoken(path, texts, pattern):
    from tiktoken import Encoding
    from tiktoken.load import load_tiktoken_bpe

    model = Encoding("own", pat_str=pattern, mergeable_ranks=load_tiktoken_bpe(path), special_tokens={})
    return {"ids": [model.encode_ordinary(text) for text in texts]}


def tokenizers(path, cases):
    from tokenizers import Tokenizer

    def columns(row):
        return {
            "ids": row.ids,
            "typeIds": row.type_ids,
            "attentionMask": row.attention_mask,
            "specialTokensMask": row.special_tokens_mask,
            "offsets": " ".join(f"{start},{end}" for start, end in row.offsets),
            "wordIds": row.word_ids,
        }

    def rows(text, saved, pair=None):
        model = Tokenizer.from_str(json.dumps(definition | saved))
        first = model.encode(text, pair, is_pretokenized=isinstance(text, list))
        return [columns(row) for row in [first, *first.overflowing]]

    with open(path, encoding="utf-8") as file:
        definition = json.load(file)
    return {"rows": [rows(**case) for case in cases]}


json.dump([globals()[job.pop("library")](**job) for job in json.load(sys.stdin)], sys.stdout)
