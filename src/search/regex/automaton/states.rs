//! Makes the table. A state is the list of a program's steps that are still in the running, in the order in which a
//! backtracking engine would try them. Once one of them matches, those behind it are dropped, as they would never be tried.

use foldhash::HashMap;

use super::program::{Program, Step};
use super::{Automaton, ENDS, IS_NOTED, IS_STUCK, Kinds, MATCHES, STARTS};

/// It gives up after visiting so many steps, which takes some tens of milliseconds.
const MOST_WORK: usize = 3_000_000;

/// A bit for each of a program's sets that has the character.
type Sets = u128;

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    /// Empty while no attempt is under way.
    steps: Vec<usize>,
    /// For the character before, among the sets that some step looks back at.
    behind: Sets,
}

struct Builder<'a> {
    program: &'a Program<'a>,
    /// For each kind of character.
    kinds: Vec<Sets>,
    looked_back_at: Sets,
    states: Vec<State>,
    rows: HashMap<State, u16>,
    /// For each step, the `work` at the start of the last move that came by it.
    visited: Vec<usize>,
    work: usize,
}

pub fn build(program: &Program) -> Option<Automaton> {
    let (kinds, sets_of_kinds) = kinds_of(program)?;
    let looks_back = |step: &Step| if let &Step::Look { set, is_ahead: false, .. } = step { 1 << set } else { 0 };
    let mut builder = Builder {
        program,
        kinds: sets_of_kinds,
        looked_back_at: program.steps.iter().fold(0, |all, step| all | looks_back(step)),
        states: Vec::new(),
        rows: HashMap::default(),
        visited: vec![0; program.steps.len()],
        work: 0,
    };
    let count = builder.kinds.len();
    let idle = (0..count).map(|kind| builder.row_of(Vec::new(), kind)).collect::<Option<_>>()?;
    let mut automaton = Automaton { kinds, next: Vec::new(), flags: Vec::new(), idle };
    while let Some(state) = builder.states.get(automaton.next.len() / count).cloned() {
        for kind in 0..count {
            let (next, flags) = builder.entry(&state, kind)?;
            automaton.next.push(next);
            automaton.flags.push(flags);
        }
    }
    Some(automaton)
}

impl Builder<'_> {
    /// The row of the state that has these steps after a character of this kind.
    fn row_of(&mut self, steps: Vec<usize>, kind: usize) -> Option<u16> {
        let state = State { steps, behind: self.kinds[kind] & self.looked_back_at };
        if let Some(&row) = self.rows.get(&state) {
            return Some(row);
        }
        let row = u16::try_from(self.states.len() * self.kinds.len()).ok().filter(|_| self.work < MOST_WORK)?;
        self.states.push(state.clone());
        self.rows.insert(state, row);
        Some(row)
    }

    fn entry(&mut self, state: &State, kind: usize) -> Option<(u16, u8)> {
        let (going_on, matches) = self.advance(&state.steps, state.behind, kind);
        if !going_on.is_empty() {
            return Some((self.row_of(going_on, kind)?, if matches { MATCHES } else { 0 }));
        }
        // Here no attempt is under way any more, so the next starts with this very character.
        let (starting, _) = self.advance(&[self.program.start], state.behind, kind);
        let flags = match () {
            _ if matches => ENDS | MATCHES | IS_NOTED,
            _ if !state.steps.is_empty() => ENDS | IS_STUCK,
            _ if !starting.is_empty() => STARTS | IS_NOTED,
            _ => 0,
        };
        Some((self.row_of(starting, kind)?, flags))
    }

    /// The steps that come after a character of this kind, and whether a match ends in front of it.
    fn advance(&mut self, steps: &[usize], behind: Sets, kind: usize) -> (Vec<usize>, bool) {
        let ahead = self.kinds[kind];
        let mut after = Vec::new();
        let mut waiting: Vec<_> = steps.iter().rev().copied().collect();
        self.work += 1;
        let this_move = self.work;
        while let Some(step) = waiting.pop() {
            self.work += 1;
            if std::mem::replace(&mut self.visited[step], this_move) == this_move {
                continue;
            }
            match self.program.steps[step] {
                Step::Match => return (after, true),
                Step::Take { set, then } => after.extend((ahead >> set & 1 == 1).then_some(then)),
                Step::Look { set, is_ahead, is_negated, then } => {
                    let is_in_set = (if is_ahead { ahead } else { behind }) >> set & 1 == 1;
                    waiting.extend((is_in_set != is_negated).then_some(then));
                }
                Step::Fork([first, second]) => waiting.extend([second, first]),
            }
        }
        (after, false)
    }
}

/// Characters that are in the same sets are of one kind. It also gives those sets for each kind.
fn kinds_of(program: &Program) -> Option<(Kinds, Vec<Sets>)> {
    // Each place where a set's range starts or ends flips that set's bit.
    let mut flips = vec![(0, 0), (u32::from(char::MAX) + 1, 0)];
    for (set, chars) in program.sets.iter().enumerate() {
        flips.extend(
            chars.iter().flat_map(|&[first, last]| [(first.into(), 1 << set), (u32::from(last) + 1, 1 << set)]),
        );
    }
    flips.sort_unstable_by_key(|flip| flip.0);

    let mut basic: Box<[u8; 0x1_0000]> = vec![0; 0x1_0000].try_into().ok()?;
    let mut runs = Vec::new();
    let mut kinds: Vec<Sets> = Vec::new();
    let mut sets: Sets = 0;
    for pair in flips.windows(2) {
        let (start, flip): (u32, Sets) = pair[0];
        let end = pair[1].0;
        sets ^= flip;
        if start == end {
            continue;
        } else if !kinds.contains(&sets) {
            kinds.push(sets);
        }
        let kind = u8::try_from(kinds.iter().position(|&own| own == sets)?).ok()?;
        basic[(start as usize).min(0x1_0000)..(end as usize).min(0x1_0000)].fill(kind);
        runs.extend((end > 0x1_0000).then_some((start, kind)));
    }
    let nothing = u8::try_from(kinds.len()).ok()?;
    kinds.push(0);
    Some((Kinds { basic, runs, nothing }, kinds))
}
