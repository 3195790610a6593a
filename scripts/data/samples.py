"""The texts and the chats that the references are asked about."""

import gzip
import random

EDGES = [
    *["", " ", "  ", "\n", "\r\n", "\t", " a", "a ", "a  b", "a\n\n b", " \n \n", "a\u00a0b", "a\u3000\u2028b", "\x00a\x7f"],
    *["I'll say IT'S o'clock, 'tis ’ſ", "1 22 333 4444 55555.6", "x=y->z;//\n\t}", "HTTPServer camelCase", "a" * 300],
    *["ﬁ ｗ ① ㍿ Å Å", "e\u0301\u0323 İı ΟΔΟΣ ß", "🦊👩‍👩‍👧🇳🇴", "潮の満ち引き。", "한국어 ᄒ\u1161\u11ab", "हिन्दी ภาษาไทย", "\ufeffa\ufffd"],
    *["<|endoftext|>", "a<s> b</s>c", "[CLS] a [MASK].", "<|im_start|>user\n", "<|eot_id|> <bos>", "a <mask> b", "▁a Ġb ##c"],
]
NOISE = [*"  \n\n\r\t'.,-/0123456789aeszAZéßЖя潮のー한ह्ا🦊", "\u0301", "\u00a0", "\u200d", "'s", "'LL", " the", "ing", "...", "    "]


def texts(data):
    pick, excerpts = random.Random(1), []
    for path in sorted(data.glob("corpus/*.txt.gz")):
        corpus = gzip.decompress(path.read_bytes()).decode()
        starts = [pick.randrange(len(corpus)) for _ in range(80)]
        excerpts += [corpus[start : start + pick.randrange(20, 400)] for start in starts]
    return EDGES + excerpts + ["".join(pick.choices(NOISE, k=pick.randrange(1, 60))) for _ in range(220)]


def said(role, content, **more):
    return {"role": role, "content": content, **more}


PLACE = {"type": "object", "properties": {"port": {"type": "string", "description": "A name."}}, "required": ["port"]}
TOOLS = [{"type": "function", "function": {"name": "tide", "description": "Gives the next tide.", "parameters": PLACE}}]
CALLS = [{"id": "call00001", "type": "function", "function": {"name": "tide", "arguments": {"port": "Tromsø"}}}]
SYSTEM, USER, ANSWER = said("system", "Be brief."), said("user", "When is low tide? 🌊"), said("assistant", "At six.")
RESULT = said("tool", "06:00", tool_call_id="call00001", name="tide")
ASKING = {"addGenerationPrompt": True}

# The first five are those that every template should have an answer to.
CHATS = {
    "user": {"messages": [USER], **ASKING},
    "system": {"messages": [SYSTEM, USER], **ASKING},
    "train": {"messages": [USER, ANSWER, said("user", "And high?"), said("assistant", "At noon.")]},
    "tools": {"messages": [USER], "tools": TOOLS, **ASKING},
    "call": {"messages": [USER, said("assistant", "", tool_calls=CALLS), RESULT], "tools": TOOLS, **ASKING},
    "call_null": {"messages": [USER, said("assistant", None, tool_calls=CALLS), RESULT, ANSWER], "tools": TOOLS},
    "nulls": {"messages": [USER, {**ANSWER, "tool_calls": None, "refusal": None}, USER], **ASKING},
    "empty": {"messages": [said("system", ""), said("user", "")], **ASKING},
    "parts": {"messages": [said("user", [{"type": "text", "text": "What is this?"}, {"type": "image"}])], **ASKING},
    "reasoning": {"messages": [USER, {**ANSWER, "reasoning_content": "The table says."}]},
    "not_thinking": {"messages": [USER], "variables": {"enable_thinking": False}, **ASKING},
    "continue": {"messages": [USER, said("assistant", "It is at")], "continueFinalMessage": True},
}
