//! What must hold for any tokenizer and any text.

use std::sync::Arc;

use lexmill::Buffer;
use lexmill::decode::utf8::repaired;
use lexmill::decode::{self, Stream};
use lexmill::tokenizer::offsets;
use lexmill::tokenizer::offsets::Tracked;
use lexmill::tokenizer::{Encoder, Input, Options, Output, Specials, Tokenizer};

use crate::accepted;

const SEED: Option<u64> = Some(1);

/// The ways to encode give the same ids, and the ways to decode the same text.
pub fn check(tokenizer: &Arc<Tokenizer>, text: &str) -> Option<()> {
    let options = Options { bare: true, specials: Specials::All, ..Options::default() };
    let encoder = accepted(Encoder::new(tokenizer.clone(), options))?;
    let mut ids = Buffer::default();
    accepted(encoder.encode_to(Input::Text(text.into()), SEED, &mut Output::keeping(&mut ids)))?;

    let mut tracked = Tracked::default();
    accepted(offsets::track(&encoder, text.into(), SEED, &|_, _| true, &mut tracked))?;
    assert_eq!(*tracked.ids, *ids, "with offsets, {text:?}");
    assert!(tracked.offsets.iter().all(|&[start, end]| text.get(start as usize..end as usize).is_some()), "{text:?}");

    for end in [1, 2, 3].map(|quarters| text.len() * quarters / 4) {
        let start = Input::Bytes { padded: text.as_bytes(), len: end };
        let mut settled = Buffer::default();
        accepted(encoder.encode_settled(start, SEED, &mut Output::keeping(&mut settled)))?;
        assert!(ids.starts_with(&settled), "{:?} and {:?}: cut at {end}, {text:?}", &*settled, &*ids);
    }

    let decoder = tokenizer.decoder();
    let mut bytes = Buffer::default();
    accepted(decoder.decode(&ids, &decode::Options::default(), &mut bytes))?;
    let mut stream = accepted(Stream::new(decoder, decode::Options::default(), &[], Vec::new(), &[]))?;
    let parts = ids.chunks(1).chain([&[][..]]).map(|some| accepted(stream.push(decoder, some, some.is_empty())));
    assert_eq!(parts.collect::<Option<String>>()?, repaired(&bytes, decoder.repair()), "streamed, {:?}", &*ids);
    accepted(decoder.decode_with_spans(&ids, &decode::Options::default())).map(drop)
}
