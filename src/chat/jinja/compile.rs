//! Compiles a template and runs it. minijinja has no hooks on its operators, so its instructions are copied, with
//! calls to [`Hook`]s between them or in their place.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use minijinja::machinery::{self, CodeGenerator, Instruction, Instructions};
use minijinja::value::ValueKind;
use minijinja::{AutoEscape, ErrorKind, Value};

use super::environment::ENVIRONMENT;
use super::hooks::{self, Hook};
use super::source::{self, GENERATION, ONE};
use super::{Clock, Size, budget, clock, collections, method_names};
use crate::chat::traced::{Literals, Traced};
use crate::error::{Error, Result};
use crate::platform::parallel;

const NAME: &str = "template";

/// Room for the deepest recursion that the limits on the source allow, whatever the caller's stack.
const COMPILER_STACK: usize = 64 << 20;

/// minijinja remembers this many filters of a template, each in a numbered slot.
const SLOTS: usize = 50;
const NO_SLOT: u8 = !0;

pub type Variables = BTreeMap<String, Value>;

pub struct Program {
    /// They borrow from `source`, and so come first, to be dropped first.
    instructions: Instructions<'static>,
    literals: Arc<Literals>,
    source: String,
}

impl Program {
    pub fn new(source: &str) -> Result<Self> {
        let source = source::respell(source)?;
        // SAFETY: the bytes are on the heap and never change, they outlive the instructions, and no borrow of them
        // leaves `run`.
        let text: &'static str = unsafe { &*std::ptr::from_ref(source.as_str()) };
        let compile = || {
            let tree = machinery::parse(text, NAME, source::syntax()).map_err(failure)?;
            let mut generator = CodeGenerator::new(NAME, text);
            generator.compile_stmt(&tree);
            instrument(&generator.finish().0)
        };
        let (instructions, literals) = parallel::with_stack(COMPILER_STACK, compile)?;
        Ok(Self { instructions, literals: Arc::new(literals), source })
    }

    pub fn literals(&self) -> &Arc<Literals> {
        &self.literals
    }

    pub fn has_generation_blocks(&self) -> bool {
        self.source.contains(GENERATION)
    }

    pub fn run(&self, mut variables: Variables, size: Size, now: Clock) -> Result<Traced> {
        budget::reset(size);
        clock::NOW.set(now);
        variables.insert(ONE.into(), 1.into());
        // The text goes to the hooks' output, and none to minijinja's.
        let mut unused = String::new();
        let blocks = BTreeMap::new();
        let mut unused = machinery::make_string_output(&mut unused);
        let (result, text) = hooks::with_output(size.bytes, || {
            machinery::eval(&ENVIRONMENT, &self.instructions, variables.into(), &blocks, &mut unused, AutoEscape::None)
                .map(drop)
        });
        result.map_err(failure).map(|()| text)
    }
}

/// The macros that have defaults. minijinja takes the default for an argument that is given but undefined, and Jinja
/// does not, so such an argument travels in disguise. It also sets the last parameter first, where a default such as
/// `b=a` needs those before it.
#[derive(Default)]
struct Defaults {
    macros: HashSet<&'static str>,
    /// The instructions that store their parameters.
    stores: HashSet<u32>,
    /// The numbers of all instructions, with those for each macro's parameters put in the parameters' order.
    order: Vec<u32>,
    /// For each place in `order` where a macro starts, how many parameters it has.
    starts: HashMap<u32, usize>,
}

impl Defaults {
    fn of(code: &Instructions<'static>) -> Self {
        let mut found = Self { order: each(code).map(|(at, _)| at).collect(), ..Self::default() };
        for (at, instruction) in each(code) {
            let Instruction::BuildMacro(name, start, _) = instruction else { continue };
            let (Some(Instruction::LoadConst(parameters)), Some(Instruction::IsUndefined)) =
                (code.get(at - 1), code.get(start + 1))
            else {
                continue;
            };
            found.macros.insert(name);
            let stores = (*start..at).filter(|&at| matches!(code.get(at), Some(Instruction::StoreLocal(_))));
            let stores: Vec<_> = stores.take(parameters.len().unwrap_or(0)).collect();
            let setting =
                |number: usize| number.checked_sub(1).map_or(*start, |before| stores[before] + 1)..=stores[number];
            let places = found.order[*start as usize..].iter_mut();
            places.zip((0..stores.len()).rev().flat_map(setting)).for_each(|(place, at)| *place = at);
            found.starts.insert(*start, stores.len());
            found.stores.extend(stores);
        }
        found
    }
}

fn each<'a>(code: &'a Instructions<'static>) -> impl Iterator<Item = (u32, &'a Instruction<'static>)> {
    (0..).map_while(|at| Some((at, code.get(at)?)))
}

/// A constant whose strings are the template's own.
fn constant(value: &Value, literals: &mut Literals) -> Value {
    match value.kind() {
        ValueKind::String => literals.add(value.as_str().unwrap_or_default()),
        ValueKind::Seq | ValueKind::Iterable | ValueKind::Map => {
            collections::map_inside(value, |item| constant(&item, literals))
        }
        _ => value.clone(),
    }
}

fn instrument(original: &Instructions<'static>) -> Result<(Instructions<'static>, Literals)> {
    use Instruction::*;
    let hook = |hook: Hook, count| ApplyFilter(hook.name(), Some(count), NO_SLOT);
    let defaults = Defaults::of(original);
    let mut literals = Literals::default();
    let mut out = Instructions::new(NAME, original.source());
    out.add(hook(Hook::Start, 0));
    let mut places = vec![0; defaults.order.len()];
    let mut count = 1 + out.add(DiscardTop);
    let mut entries = HashMap::new();
    for (place, &at) in (0..).zip(&defaults.order) {
        if let Some(&parameters) = defaults.starts.get(&place) {
            entries.insert(place, out.add(BuildList(Some(parameters))));
            count = 1 + out.add(UnpackList(parameters));
        }
        let Some(instruction) = original.get(at) else { continue };
        let same = instruction.clone();
        let call = |same| [hook(Hook::Capture, 0), DiscardTop, same, hook(Hook::Called, 1)];
        let steps = match instruction {
            EmitRaw(text) => vec![LoadConst(literals.add(text)), Emit],
            LoadConst(value) => vec![LoadConst(constant(value, &mut literals))],
            Add => vec![hook(Hook::Add, 2)],
            Mul => vec![hook(Hook::Multiply, 2)],
            Rem => vec![hook(Hook::Remainder, 2)],
            StringConcat => vec![hook(Hook::Concatenate, 2)],
            Slice => vec![hook(Hook::Slice, 4)],
            GetItem => vec![hook(Hook::Item, 2)],
            GetAttr(name) if method_names::is_known(name) => vec![LoadConst((*name).into()), hook(Hook::Attribute, 2)],
            PushLoop(_) => vec![hook(Hook::Iterable, 1), same, hook(Hook::EnterLoop, 0), DiscardTop],
            UnpackList(_) => vec![hook(Hook::Iterable, 1), same],
            Iterate(_) => vec![same, hook(Hook::Iterate, 1)],
            PopLoopFrame => vec![hook(Hook::LeaveLoop, 0), DiscardTop, same],
            BeginCapture(_) => vec![hook(Hook::Capture, 0), DiscardTop],
            EndCapture => vec![hook(Hook::Captured, 0)],
            // With no count, this is the list of a loop's items that passed its `if`, and nothing new.
            BuildList(Some(_)) | BuildTuple(_) | BuildMap(_) => vec![same, hook(Hook::Weigh, 1)],
            CallMethod(name, _) if method_names::is_known(name) => vec![same],
            CallFunction(name, Some(count @ 1..)) if defaults.macros.contains(name) => {
                [hook(Hook::Disguise, *count), UnpackList(usize::from(*count))].into_iter().chain(call(same)).collect()
            }
            StoreLocal(_) if defaults.stores.contains(&at) => vec![hook(Hook::Undisguise, 1), same],
            CallFunction(..) | CallMethod(..) | CallObject(_) => call(same).into(),
            SetAttr(_) => match original.get(at - 1) {
                Some(namespace @ Lookup(_)) => {
                    vec![Swap, hook(Hook::Store, 1), Swap, same, namespace.clone(), hook(Hook::Stored, 1), DiscardTop]
                }
                _ => return Err(unsupported("assign to an attribute of anything but a namespace")),
            },
            CallBlock(_) | LoadBlocks | Include(_) => return Err(unsupported("use block, extends, include or import")),
            // There is no arm for "any other", so that an instruction which minijinja gains fails the build until someone
            // has decided whether it needs a hook. These need none, since they make no new text.
            Sub | Div | IntDiv | Pow | Neg | Not | IsUndefined => vec![same],
            Eq | Ne | Gt | Gte | Lt | Lte | In | CompareAndPreserve(_) => vec![same],
            Jump(_) | JumpIfFalse(_) | JumpIfFalseOrPop(_) | JumpIfTrueOrPop(_) | Return | FastRecurse => vec![same],
            DupTop | DiscardTop | Swap | PushWith | PopFrame | PushDidNotIterate => vec![same],
            StoreLocal(_) | Lookup(_) | GetAttr(_) | BuildMacro(..) | Enclose(_) | GetClosure => vec![same],
            BuildList(None) | BuildKwargs(_) | MergeKwargs(_) | UnpackLists(_) => vec![same],
            PushAutoEscape | PopAutoEscape | FastSuper | ExportLocals => vec![same],
            // These run the environment's own filters, tests and formatter, which keep the record themselves.
            ApplyFilter(..) | PerformTest(..) | Emit => vec![same],
        };
        places[at as usize] = count;
        for step in steps {
            count = 1 + out.add_with_line(step, original.get_line(at).unwrap_or(1) as u16);
        }
    }
    places.push(count);
    let mut slots = HashMap::new();
    for at in 0..count {
        match out.get_mut(at) {
            Some(Iterate(to) | Jump(to) | JumpIfFalse(to) | JumpIfFalseOrPop(to) | JumpIfTrueOrPop(to)) => {
                *to = places[*to as usize];
            }
            Some(BuildMacro(_, to, _)) => *to = entries.get(to).copied().unwrap_or(places[*to as usize]),
            Some(ApplyFilter(name, _, slot)) => {
                let next = if slots.len() < SLOTS { slots.len() as u8 } else { NO_SLOT };
                *slot = *slots.entry(*name).or_insert(next);
            }
            _ => {}
        }
    }
    Ok((out, literals))
}

fn unsupported(what: &str) -> Error {
    Error::ChatTemplate(format!("a chat template cannot {what}"))
}

fn failure(error: minijinja::Error) -> Error {
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
    if let Some(own) = causes.filter_map(|cause| cause.downcast_ref::<Error>()).last() {
        return own.clone();
    }
    let reason =
        error.detail().map_or_else(|| error.kind().to_string(), |detail| format!("{}: {detail}", error.kind()));
    let line = error.line().map_or(String::new(), |line| format!(" at line {line}"));
    match error.kind() {
        ErrorKind::OutOfFuel => budget::out_of_steps(),
        _ if reason.contains("recursion limit") => Error::Limit(format!("the chat template nests too deeply{line}")),
        ErrorKind::SyntaxError => Error::ChatTemplate(format!("the chat template is not valid Jinja{line}: {reason}")),
        _ => Error::ChatTemplate(format!(
            "the chat template failed{line} ({reason}): check that the messages and tools have the shape it expects"
        )),
    }
}
