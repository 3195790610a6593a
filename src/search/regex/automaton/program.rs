//! A regex as small steps that point at each other, after Thompson. Of two ways, the first is the one that a
//! backtracking engine would try first.

use crate::search::regex::syntax::{Chars, Node};

/// Each set has a bit in a `u128`.
const MOST_SETS: usize = 128;
const MOST_STEPS: usize = 5_000;
/// The place of [`Step::Match`].
const MATCH: usize = 0;

#[derive(Clone, Copy)]
pub enum Step {
    Match,
    /// Takes a character of this set.
    Take {
        set: usize,
        then: usize,
    },
    /// Goes on if the character on one side is in this set, or with `is_negated` if it is not, or there is none.
    Look {
        set: usize,
        is_ahead: bool,
        is_negated: bool,
        then: usize,
    },
    Fork([usize; 2]),
}

pub struct Program<'a> {
    pub steps: Vec<Step>,
    pub sets: Vec<&'a Chars>,
    pub start: usize,
}

impl<'a> Program<'a> {
    pub fn new(pattern: &'a Node) -> Option<Self> {
        let mut program = Self { steps: vec![Step::Match], sets: Vec::new(), start: MATCH };
        program.start = program.add(pattern, MATCH).filter(|_| !pattern.may_be_empty())?;
        Some(program)
    }

    fn push(&mut self, step: Step) -> Option<usize> {
        self.steps.push(step);
        (self.steps.len() <= MOST_STEPS).then(|| self.steps.len() - 1)
    }

    /// The number of the set that a node takes one character of.
    fn set_of(&mut self, node: &'a Node) -> Option<usize> {
        let Node::Char(chars) = node else { return None };
        if !self.sets.contains(&chars) {
            self.sets.push(chars);
        }
        self.sets.iter().position(|set| *set == chars).filter(|&set| set < MOST_SETS)
    }

    /// Adds the steps of a node that go on to `then`, and returns the first.
    fn add(&mut self, node: &'a Node, then: usize) -> Option<usize> {
        match node {
            Node::Char(_) => {
                let set = self.set_of(node)?;
                self.push(Step::Take { set, then })
            }
            Node::Sequence(parts) => parts.iter().rev().try_fold(then, |then, part| self.add(part, then)),
            Node::Either(choices) => {
                let (last, earlier) = choices.split_last()?;
                let last = self.add(last, then)?;
                earlier.iter().rev().try_fold(last, |later, choice| {
                    let first = self.add(choice, then)?;
                    self.push(Step::Fork([first, later]))
                })
            }
            &Node::Repeat { ref body, least, most, is_greedy } => {
                self.repeat(body, [least, most], is_greedy, then, then)
            }
            // Nothing after it can fail, so it would never be asked to give anything back.
            Node::Atomic(body) if then == MATCH => self.add(body, then),
            // `a*+` is `a*(?!a)`: it may stop early only where it could not go on.
            Node::Atomic(repeat) => {
                let &Node::Repeat { ref body, least, most, is_greedy: true } = &**repeat else { return None };
                let set = self.set_of(body)?;
                let early = self.push(Step::Look { set, is_ahead: true, is_negated: true, then })?;
                self.repeat(body, [least, most], true, early, then)
            }
            &Node::Look { ref body, is_ahead, is_negated } => {
                let set = self.set_of(body)?;
                self.push(Step::Look { set, is_ahead, is_negated, then })
            }
            Node::Edge => None,
        }
    }

    /// It goes on to `then` after the most rounds that it may make, and to `early` after fewer.
    fn repeat(
        &mut self,
        body: &'a Node,
        [least, most]: [usize; 2],
        is_greedy: bool,
        early: usize,
        then: usize,
    ) -> Option<usize> {
        // Engines differ on when to stop repeating a match of nothing.
        if body.may_be_empty() || least > most {
            return None;
        }
        let fork = |again| Step::Fork(if is_greedy { [again, early] } else { [early, again] });
        let mut first = then;
        if most == usize::MAX {
            first = self.push(fork(MATCH))?;
            self.steps[first] = fork(self.add(body, first)?);
        } else {
            for _ in least..most {
                let again = self.add(body, first)?;
                first = self.push(fork(again))?;
            }
        }
        (0..least).try_fold(first, |then, _| self.add(body, then))
    }
}
