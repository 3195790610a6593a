//! All that a trainer keeps of what has been added: the counts, and whatever else its method needs.

use std::sync::Mutex;

use super::counts::{Adder, Counts, Pieces, Snapshot};
use super::label::Label;
use super::sample::Sample;
use super::weight::{dice, weighed};
use crate::corpus::Totals;
use crate::error::{Error, Result};
use crate::limits;
use crate::platform::lock;

/// The counts of one language.
pub struct Counted<'a> {
    pub name: &'a str,
    pub pieces: Option<Pieces<'a>>,
    /// Of a text that says the same in every language.
    pub parallel: Option<Pieces<'a>>,
}

struct Language {
    name: String,
    /// Of its corpus, and of its parallel text.
    counts: [Option<Counts>; 2],
}

#[derive(Default)]
pub struct Gathered {
    /// Of all languages together.
    pub counts: Counts,
    /// A corpus is in these as many times as its weight says.
    pub totals: Totals,
    /// Unweighted, for the cap.
    pub characters_read: u64,
    languages: Vec<Language>,
    pub sample: Option<Mutex<Sample>>,
}

struct Saved {
    counts: Snapshot,
    totals: Totals,
    characters_read: u64,
    languages: Vec<[Option<Snapshot>; 2]>,
    sample: Option<Sample>,
}

impl Gathered {
    pub fn with_sample(sample: Option<Sample>) -> Self {
        Self { sample: sample.map(Mutex::new), ..Self::default() }
    }

    /// If `work` fails, all is as it was.
    pub fn all_or_nothing(&mut self, work: impl FnOnce(&mut Self) -> Result<Totals>) -> Result<Totals> {
        let saved = self.save();
        let added = Error::catch(|| work(self)).and_then(|added| {
            let weight = |(piece, count): (&[u8], u64)| count.saturating_mul(piece.len() as u64);
            let bytes = self.counts.pieces().iter().map(weight).fold(0, u64::saturating_add);
            limits::COUNTED_BYTES.check(bytes as usize).map(|()| added)
        });
        if added.is_err() {
            self.restore(saved);
        }
        added
    }

    fn save(&mut self) -> Saved {
        let of_language =
            |language: &mut Language| language.counts.each_mut().map(|counts| Some(counts.as_mut()?.snapshot()));
        Saved {
            counts: self.counts.snapshot(),
            totals: self.totals,
            characters_read: self.characters_read,
            languages: self.languages.iter_mut().map(of_language).collect(),
            sample: self.sample.as_ref().map(|sample| lock(sample).clone()),
        }
    }

    fn restore(&mut self, saved: Saved) {
        self.counts.restore(saved.counts);
        self.totals = saved.totals;
        self.characters_read = saved.characters_read;
        self.sample = saved.sample.map(Mutex::new);
        self.languages.truncate(saved.languages.len());
        let all_counts = self.languages.iter_mut().flat_map(|language| &mut language.counts);
        for (counts, snapshot) in all_counts.zip(saved.languages.into_iter().flatten()) {
            match (counts.as_mut(), snapshot) {
                (Some(counts), Some(snapshot)) => counts.restore(snapshot),
                _ => *counts = None,
            }
        }
    }

    /// The place of a language among the others, which is that of its first mention.
    pub fn place_of(&mut self, name: &str) -> usize {
        self.languages.iter().position(|language| language.name == name).unwrap_or_else(|| {
            self.languages.push(Language { name: name.into(), counts: [None, None] });
            self.languages.len() - 1
        })
    }

    /// Adds one corpus, which `fill` counts. Returns what was read.
    pub fn add(&mut self, label: &Label, fill: impl FnOnce(&Counts, &Self) -> Result<Totals>) -> Result<Totals> {
        let weight = label.weight();
        let read = if weight == 1.0 && label.language.is_none() {
            fill(&self.counts, self)?
        } else {
            let mut own = Counts::default();
            let read = fill(&own, self)?;
            // Another seed for each corpus, or a piece's fraction would be rounded the same way in all.
            let seed = self.characters_read;
            if !label.parallel {
                pour(&own.pieces(), weight, seed, &self.counts)?;
            }
            if let Some(name) = &label.language {
                let at = self.place_of(name);
                let counts = self.languages[at].counts[usize::from(label.parallel)].get_or_insert_default();
                pour(&own.pieces(), weight, seed, counts)?;
            }
            read
        };
        if !label.parallel {
            let times = |count: u64| if weight == 1.0 { count } else { (count as f64 * weight).round() as u64 };
            let Totals { documents, characters, bytes, skipped } = read;
            self.totals +=
                Totals { documents: times(documents), characters: times(characters), bytes: times(bytes), skipped };
            self.characters_read = self.characters_read.saturating_add(characters);
        }
        Ok(read)
    }

    pub fn has_several_languages(&self) -> bool {
        self.languages.len() > 1
    }

    pub fn at_rest(&mut self) -> AtRest<'_> {
        let languages = self.languages.iter_mut().map(|Language { name, counts }| {
            let [pieces, parallel] = counts.each_mut().map(|counts| counts.as_mut().map(Counts::pieces));
            Counted { name, pieces, parallel }
        });
        AtRest {
            pieces: self.counts.pieces(),
            totals: self.totals,
            languages: languages.collect(),
            sample: self.sample.as_ref().map(|sample| lock(sample).clone()),
        }
    }
}

/// The same while nothing is being added.
pub struct AtRest<'a> {
    pub pieces: Pieces<'a>,
    pub totals: Totals,
    pub languages: Vec<Counted<'a>>,
    pub sample: Option<Sample>,
}

fn pour(pieces: &Pieces, weight: f64, seed: u64, into: &Counts) -> Result<()> {
    let mut adder = Adder::new(into);
    for (piece, count) in pieces.iter() {
        match weighed(count, weight, dice(seed, piece)) {
            0 => {}
            count => adder.add(piece, count)?,
        }
    }
    adder.finish()
}
