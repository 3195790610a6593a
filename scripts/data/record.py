"""Runs the references on the models that fetch.py has put in a folder, and writes their answers to its expected/.

A model's file has a row for each of texts.json.gz. `ids` are with the template and with special tokens parsed, and
`plainIds` with neither: those are null where the reference lets plain text become a special token. `decoded` is of
`ids`, or else of `plainIds`. `offsets` are in UTF-16.

Usage: record.py FOLDER
"""

import datetime
import gzip
import io
import itertools
import json
import os
import re
import sys
import zlib
from pathlib import Path

import samples

DATA = Path(sys.argv[1])
TEXTS = samples.texts(DATA)


def write(name, answers):
    path = DATA / "expected" / f"{name}.json.gz"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(json.dumps(answers).encode(), 1, mtime=0))


def read(path):
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()


def tiktoken():
    import numpy
    from tiktoken import Encoding, load
    from tiktoken_ext import openai_public

    os.environ["TIKTOKEN_CACHE_DIR"] = ""
    load.read_file = lambda url: (DATA / "models/tiktoken" / url.rpartition("/")[2]).read_bytes()
    corpora, sums = {path.name.split(".")[0]: read(path) for path in DATA.glob("corpus/*.txt.gz")}, {}
    for name in ["r50k_base", "p50k_base", "p50k_edit", "cl100k_base", "o200k_base", "o200k_harmony"]:
        model = Encoding(**getattr(openai_public, name)())
        both = [(model.encode(text, allowed_special="all"), model.encode_ordinary(text)) for text in TEXTS]
        write(f"tiktoken/{name}", [{"ids": ids, "plainIds": plain, "decoded": model.decode(ids)} for ids, plain in both])
        if name in ["r50k_base", "cl100k_base", "o200k_base"]:
            whole = {corpus: numpy.array(model.encode_ordinary(text), "<u4") for corpus, text in corpora.items()}
            sums[name] = {corpus: {"count": len(ids), "crc32": zlib.crc32(ids)} for corpus, ids in whole.items()}
    write("corpus", sums)


def huggingface():
    from tokenizers import Tokenizer

    def row(text):
        model.encode_special_tokens = True
        plain = model.encode(text, add_special_tokens=False).ids
        model.encode_special_tokens = False
        full, units = model.encode(text), [0, *itertools.accumulate(1 + (ord(char) > 0xFFFF) for char in text)]
        return {
            "ids": full.ids,
            "plainIds": None if special.intersection(plain) else plain,
            "offsets": [[units[start], units[end]] for start, end in full.offsets],
            "wordIds": full.word_ids,
            "decoded": model.decode(full.ids, skip_special_tokens=False),
        }

    for path in DATA.glob("models/huggingface/*/tokenizer.json*"):
        model = Tokenizer.from_str(read(path))
        model.no_padding()
        model.no_truncation()
        added = model.get_added_tokens_decoder().items()
        special = {id for id, token in added if token.special and token.content not in ["<unk>", "[UNK]"]}
        write(f"huggingface/{path.parent.name}", [row(text) for text in TEXTS])


def sentencepiece():
    from sentencepiece import SentencePieceProcessor

    for path in DATA.glob("models/sentencepiece/*.model"):
        model = SentencePieceProcessor(model_file=str(path))
        rows = [{"plainIds": ids, "decoded": model.decode(ids) if ids else ""} for ids in model.encode(TEXTS)]
        write(f"sentencepiece/{path.stem}", rows)


def tekken():
    from mistral_common.tokens.tokenizers.tekken import Tekkenizer

    plain = DATA / "tekken.json"
    plain.write_text(read(DATA / "models/tekken/tekken_240911.json.gz"))
    model = Tekkenizer.from_file(plain)
    plain.unlink()
    write("tekken/tekken_240911", [{"plainIds": model.encode(text, bos=False, eos=False)} for text in TEXTS])


def youtokentome():
    """No package has a model of its, so it trains one."""
    from youtokentome import BPE

    path = DATA / "models/youtokentome/botchan.model"
    path.parent.mkdir()
    model = BPE.train(str(DATA / "corpus/small/botchan.txt"), str(path), 2000, n_threads=1)
    write("youtokentome/botchan", [{"plainIds": ids} for ids in model.encode(TEXTS)])


def subword_nmt():
    """Likewise. The names are those of its own tests' files."""
    from subword_nmt.apply_bpe import BPE
    from subword_nmt.learn_bpe import learn_bpe

    folder, codes = DATA / "models/subword-nmt", io.StringIO()
    lines = [" ".join(line.split()) for line in read(DATA / "corpus/small/botchan.txt").splitlines()[1:]]
    learn_bpe(lines, codes, 1000)
    model = BPE(codes)
    folder.mkdir()
    files = {"bpe.ref": [codes.getvalue()], "corpus.en": lines, "corpus.bpe.ref.en": map(model.segment, lines)}
    for name, content in files.items():
        (folder / name).write_text("\n".join(content))


def chats():
    from transformers import PreTrainedTokenizerFast
    from transformers.utils import chat_template_utils

    now, variables = "2026-01-15T12:00:00", {"bos_token": "<s>", "eos_token": "</s>"}
    chat_template_utils.datetime = type("Clock", (), {"now": lambda: datetime.datetime.fromisoformat(now)})
    model = PreTrainedTokenizerFast(tokenizer_file=str(DATA / "models/huggingface/gpt2/tokenizer.json"))

    def answer(template, chat, **more):
        options = {
            "tools": chat.get("tools"),
            "add_generation_prompt": chat.get("addGenerationPrompt", False),
            "continue_final_message": chat.get("continueFinalMessage", False),
            **variables,
            **chat.get("variables", {}),
        }
        try:
            return model.apply_chat_template(chat["messages"], chat_template=template, **options, **more)
        except Exception:
            return None

    templates = {path.name: read(path) for path in sorted(DATA.glob("chat-templates/*"))}
    rendered, masks = {}, {}
    for name, template in templates.items():
        rendered[name] = {label: answer(template, chat, tokenize=False) for label, chat in samples.CHATS.items()}
        if "endgeneration" in template:
            found = answer(template, samples.CHATS["train"], return_dict=True, return_assistant_tokens_mask=True)
            if found:
                masks[name] = {"ids": found["input_ids"], "assistantMask": found["assistant_masks"]}
    common = {"now": now, "variables": variables}
    write("chat-wide", {**common, "chats": samples.CHATS, "templates": templates, "rendered": rendered, "masks": masks})
    # These are compared exactly, and lexmill does not escape what is added to a `|safe` string.
    exact = [name for name, template in templates.items() if not re.search(r"\|\s*safe", template)]
    usual = {name: list(rendered[name].values())[:5] for name in exact}
    write("chat", {**common, "chats": list(samples.CHATS.values())[:5], "rendered": usual})


write("texts", TEXTS)
for step in [tiktoken, huggingface, sentencepiece, tekken, youtokentome, subword_nmt, chats]:
    step()
