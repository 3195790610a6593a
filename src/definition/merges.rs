//! BPE's list of merges. Our own format has what encoding needs beside it, so there it is unpacked only on first use.

use std::sync::{Arc, LazyLock};

use super::Merge;

type Unpack = Box<dyn FnOnce() -> Vec<Merge> + Send>;

#[derive(Clone, Debug)]
pub struct Merges {
    list: Arc<LazyLock<Vec<Merge>, Unpack>>,
    deferred: bool,
}

impl Merges {
    /// The caller has checked that the ids are within the vocabulary.
    pub fn deferred(unpack: impl FnOnce() -> Vec<Merge> + Send + 'static) -> Self {
        Self { list: Arc::new(LazyLock::new(Box::new(unpack))), deferred: true }
    }

    /// The merges that nobody has checked yet.
    pub(super) fn unchecked(&self) -> &[Merge] {
        if self.deferred { &[] } else { self }
    }
}

impl From<Vec<Merge>> for Merges {
    fn from(list: Vec<Merge>) -> Self {
        Self { deferred: false, ..Self::deferred(|| list) }
    }
}

impl FromIterator<Merge> for Merges {
    fn from_iter<I: IntoIterator<Item = Merge>>(merges: I) -> Self {
        Vec::from_iter(merges).into()
    }
}

impl std::ops::Deref for Merges {
    type Target = [Merge];

    fn deref(&self) -> &[Merge] {
        &self.list
    }
}

impl PartialEq for Merges {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}
