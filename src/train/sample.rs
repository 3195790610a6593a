//! The text that superwords are learned from. They need the order of the words, which counts do not have.
//!
//! Memory is bounded by keeping an even sample. Each packet of phrases draws a number from its place in the corpus, and
//! the packets with the lowest numbers stay, as many as fit. So it does not matter in which order the threads bring them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::weight::{dice, weighed};
use crate::platform::lock;
use crate::text::Span;

const PACKET_BYTES: usize = 64 << 10;

/// Phrases end to end.
#[derive(Default)]
pub struct Packet {
    text: Vec<u8>,
    ends: Vec<u32>,
    weight: f64,
    number: u64,
}

impl Packet {
    /// Each with how many times it counts.
    pub fn phrases(&self) -> impl Iterator<Item = (&[u8], u64)> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| {
            let count = weighed(1, self.weight, dice(self.number, &end.to_le_bytes()));
            (&self.text[start as usize..end as usize], count)
        })
    }

    fn size(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..])
    }
}

#[derive(Clone)]
pub struct Sample {
    packets: BTreeMap<u64, Arc<Packet>>,
    size: usize,
    room: usize,
    /// No packet with this number or a higher one fits.
    bound: u64,
    /// How many batches the corpus has had. They are numbered across all that is added.
    pub batches: u64,
}

impl Sample {
    pub fn new(room: usize) -> Self {
        Self { packets: BTreeMap::new(), size: 0, room, bound: u64::MAX, batches: 0 }
    }

    pub fn packets(&self) -> Vec<&Packet> {
        self.packets.values().map(|packet| &**packet).collect()
    }

    pub fn is_whole(&self) -> bool {
        self.bound == u64::MAX
    }

    fn offer(&mut self, mut packet: Packet) {
        if packet.ends.is_empty() || packet.number >= self.bound {
            return;
        }
        packet.text.shrink_to_fit();
        packet.ends.shrink_to_fit();
        self.size += packet.size();
        self.packets.insert(packet.number, Arc::new(packet));
        while self.size > self.room
            && let Some((number, last)) = self.packets.pop_last()
        {
            self.size -= last.size();
            self.bound = number;
        }
    }
}

/// Makes packets of the phrases of one batch.
pub struct Collector<'a> {
    sample: &'a Mutex<Sample>,
    packet: Packet,
}

impl<'a> Collector<'a> {
    pub fn new(sample: &'a Mutex<Sample>, batch: u64, weight: f64) -> Self {
        Self { sample, packet: Packet { weight, number: dice(batch, &[]), ..Packet::default() } }
    }

    pub fn add(&mut self, text: &[u8], phrases: &[Span]) {
        for &[start, end] in phrases {
            let mut phrase = &text[start as usize..end as usize];
            // A line can be of any length. It is cut between characters, so that no packet outgrows the sample.
            while !phrase.is_empty() {
                let len = (PACKET_BYTES..phrase.len()).find(|&at| phrase[at] & 0xC0 != 0x80).unwrap_or(phrase.len());
                self.packet.text.extend_from_slice(&phrase[..len]);
                self.packet.ends.push(self.packet.text.len() as u32);
                phrase = &phrase[len..];
                if self.packet.size() >= PACKET_BYTES {
                    self.flush();
                }
            }
        }
    }

    pub fn flush(&mut self) {
        let next = Packet { weight: self.packet.weight, number: dice(self.packet.number, &[]), ..Packet::default() };
        lock(self.sample).offer(std::mem::replace(&mut self.packet, next));
    }
}
