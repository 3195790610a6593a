//! Tells whether a listed merge is the one that makes its token, without merging the token's text.
//!
//! Each of the merge's two parts is known to form by itself. Side by side they still do, unless some merge across the
//! seam between them comes first. The tokens that ever touch the seam lie on the right edge of one part's tree, and on
//! the left edge of the other's. So it undoes their merges, the latest first, and asks about each pair that then meets:
//!
//! ```text
//!   ti  │  des       the merge in question
//!   ti  │  de        `des` is undone. Would (ti, de) have merged before `des` did?
//!   i   │  de        `ti` is undone.  Would (i, de) have merged before `ti` did?
//!   i   │  d         `de` is undone.  Would (i, d) have merged before `de` did?
//! ```
//!
//! That is four lookups for a usual token, where merging its text takes fifteen.
//!
//! A token's rank may be lower than a part's, and it then forms as soon as that part has. So tokens form in the order of
//! the *highest* rank in each one's tree, the left one first among equals. A pair at the seam that ranks below the
//! undone token surely comes first, and one that ranks above all in its tree surely does not. In between, only merging
//! the text can tell.

use std::hint::select_unpredictable;

use super::pairs::{Finder, Join, Pair};
use crate::error::Result;
use crate::platform::memory::{Pages, Zeroed, prefetch};
use crate::platform::simd::with_simd;
use crate::stages::model::NONE;

/// How many merges are followed in step, so that their waits for memory overlap.
pub const BATCH: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Makes,
    Never,
    Unsure,
}

/// How one token forms.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Tree {
    left: u32,
    right: u32,
    rank: u32,
    /// One more than the highest rank in the tree. Zero for a first symbol, and [`NONE`] for a token that never forms.
    formed: u32,
}

// SAFETY: plain integers.
unsafe impl Zeroed for Tree {}

/// A tree for each token.
pub struct Trees(Pages<Tree>);

/// One merge on its way down.
#[derive(Clone, Copy, Default)]
struct Seam {
    /// Its place in the batch.
    place: u32,
    /// The tokens that meet.
    left: u32,
    right: u32,
    /// Of the token that was undone last.
    rank: u32,
    formed: u32,
}

impl Trees {
    pub fn new(tokens: usize, symbols: impl Iterator<Item = u32>) -> Result<Self> {
        let mut trees = Pages::<Tree>::new(tokens)?;
        trees.iter_mut().for_each(|tree| tree.formed = NONE);
        symbols.for_each(|id| trees[id as usize].formed = 0);
        Ok(Self(trees))
    }

    /// Both its parts must form.
    #[inline]
    pub fn add(&mut self, Join { left, right, merged, rank }: Join) {
        let formed = (rank + 1).max(self.0[left as usize].formed).max(self.0[right as usize].formed);
        self.0[merged as usize] = Tree { left, right, rank, formed };
    }

    /// For up to [`BATCH`] merges. The join of every shorter token must be here, and in `pairs`.
    pub fn judge(&self, pairs: Finder, merges: &[Join]) -> [Verdict; BATCH] {
        let trees = &self.0[..];
        let mut verdicts = [Verdict::Makes; BATCH];
        let mut seams = [Seam::default(); BATCH];
        let mut going = 0;
        merges.iter().flat_map(|merge| [merge.left, merge.right]).for_each(|id| prefetch(trees, id as usize));
        for (&Join { left, right, .. }, place) in merges.iter().zip(0..) {
            let parts_form = trees[left as usize].formed != NONE && trees[right as usize].formed != NONE;
            verdicts[place as usize] = select_unpredictable(parts_form, Verdict::Makes, Verdict::Never);
            seams[going % BATCH] = Seam { place, left, right, rank: 0, formed: 0 };
            going += usize::from(parts_form);
        }
        while going > 0 {
            going = undo(trees, pairs, &mut seams[..going]);
            going = ask(pairs, &mut seams[..going], &mut verdicts);
        }
        verdicts
    }
}

/// Undoes the later token of each seam. Keeps, in front, those that had one to undo, and returns their count.
#[inline(never)]
fn undo(trees: &[Tree], pairs: Finder, seams: &mut [Seam]) -> usize {
    let mut kept = 0;
    for at in 0..seams.len() {
        let seam = seams[at];
        let right_is_later = trees[seam.right as usize].formed >= trees[seam.left as usize].formed;
        let undone = trees[select_unpredictable(right_is_later, seam.right, seam.left) as usize];
        let left = select_unpredictable(right_is_later, seam.left, undone.right);
        let right = select_unpredictable(right_is_later, undone.left, seam.right);
        prefetch(trees, select_unpredictable(right_is_later, right, left) as usize);
        pairs.prefetch(Pair::new(left, right));
        seams[kept] = Seam { place: seam.place, left, right, rank: undone.rank, formed: undone.formed };
        kept += usize::from(undone.formed != 0);
    }
    kept
}

/// Asks for the rank of each seam's pair. Keeps, in front, those that do not surely merge, and returns their count.
#[inline(never)]
fn ask(pairs: Finder, seams: &mut [Seam], verdicts: &mut [Verdict; BATCH]) -> usize {
    pairs.load_early(seams.iter().map(|seam| Pair::new(seam.left, seam.right)));
    with_simd!(simd => {
        let mut kept = 0;
        for at in 0..seams.len() {
            let seam = seams[at];
            let rank = pairs.rank(simd, [seam.left, seam.right]);
            let comes_first = rank < seam.rank;
            let verdict = &mut verdicts[seam.place as usize % BATCH];
            *verdict = select_unpredictable(rank < seam.formed, Verdict::Unsure, *verdict);
            *verdict = select_unpredictable(comes_first, Verdict::Never, *verdict);
            seams[kept] = seam;
            kept += usize::from(!comes_first);
        }
        kept
    })
}
