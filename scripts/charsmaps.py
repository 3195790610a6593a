"""Writes vocab/*.charsmap.gz, the character maps that the `sentencepiece` preset trains with.

SentencePiece compiles them itself, so they are the very ones in a model from `spm_train`. With --check it only compares.
It needs the sentencepiece of scripts/data/requirements.txt.
"""

import gzip
import io
import sys
import tempfile
from pathlib import Path

import sentencepiece


def field(message, wanted):
    """The bytes of a field of a protobuf that has no fixed-width field before it."""
    stream = io.BytesIO(message)

    def varint():
        byte = stream.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * varint()

    while True:
        number, kind = divmod(varint(), 8)
        value = stream.read(varint()) if kind == 2 else varint()
        if number == wanted:
            return value


def compiled(**rule):
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(["a b"]), model_writer=model, model_type="char", vocab_size=6, minloglevel=2, **rule
    )
    return field(field(model.getvalue(), 3), 2)


with tempfile.TemporaryDirectory() as folder:
    rules = Path(folder, "whitespace.tsv")
    rules.write_text("".join(f"{ord(char):X}\t20\n" for char in "\t\n\f\r"))
    maps = {name: compiled(normalization_rule_name=name) for name in ["nmt_nfkc", "nmt_nfkc_cf"]}
    maps["whitespace"] = compiled(normalization_rule_tsv=str(rules))

for name, content in maps.items():
    target = Path(__file__).parent.parent / "vocab" / f"{name}.charsmap.gz"
    if "--check" not in sys.argv:
        target.write_bytes(gzip.compress(content, mtime=0))
    elif gzip.decompress(target.read_bytes()) != content:
        sys.exit(f"vocab/{target.name} is not what SentencePiece gives: run scripts/charsmaps.py")
