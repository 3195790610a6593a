//! Fits a conversation to its template, as servers do before they render. A message changes only where the template
//! would lose its text, print it as a Python value, encode it twice or refuse it.

mod calls;
mod content;
mod probe;
mod roles;
pub mod sample;

use super::answers::Reasoning;
use super::conversation::{Conversation, Medium, is_parts};
use super::losses::Fate;
use super::template::Template;
use probe::Probe;

/// What becomes of the warning about an image.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Images {
    Warn,
    /// The caller knows that an image has more tokens than its marker.
    AllowedFor,
    /// The caller's figure is added to a count, whether the template has a marker or not.
    Counted,
}

/// Gives whether the template has a place for the reasoning that the conversation has.
pub fn to_template(template: &Template, conversation: &mut Conversation, images: Images) -> bool {
    let Some(probe) = Probe::of(template, !conversation.tools.items().is_empty()) else {
        warn_of_media(conversation, images);
        return false;
    };
    let has_reasoning = conversation.messages.iter().any(|message| !message.reasoning().is_null());
    let reasoning = if has_reasoning { probe.reasoning() } else { Reasoning::Nowhere };
    roles::adapt(probe, &mut conversation.messages);
    calls::adapt_tools(probe, &mut conversation.tools);
    calls::adapt(probe, conversation);
    for message in &mut conversation.messages {
        content::adapt(probe, message, images, &mut conversation.losses);
        if reasoning == Reasoning::Part {
            content::move_reasoning_to_part(message);
        } else if reasoning == Reasoning::OwnField && !message.reasoning().is_null() {
            message.fields.set("reasoning", message.reasoning().clone());
        }
    }
    reasoning != Reasoning::Nowhere
}

/// Whether the template has a place for reasoning that is given to it as it is.
pub fn shows_reasoning(template: &Template) -> bool {
    Probe::of(template, true).is_some_and(|probe| probe.reasoning() == Reasoning::Field)
}

/// What the template writes for a call that has no result yet, from its arguments on. `None` if it shows no calls.
pub fn call_ending(template: &Template) -> Option<&str> {
    Probe::of(template, true)?.call_ending()
}

/// The same, or nothing for a conversation with no calls, which spares probing the template.
pub fn call_ending_for<'t>(template: &'t Template, conversation: &Conversation) -> &'t str {
    let has_calls = conversation.messages.iter().any(|message| !message.calls().is_empty());
    has_calls.then(|| call_ending(template)).flatten().unwrap_or_default()
}

/// For parts that go to the template as they are.
pub fn warn_of_media(conversation: &mut Conversation, images: Images) {
    for message in conversation.messages.iter().filter(|message| is_parts(message.content(), message.speaker())) {
        for medium in message.content().items().iter().filter_map(Medium::of) {
            if medium != Medium::Image || images == Images::Warn {
                conversation.losses.add(medium.name(), Fate::OnlyMarked, message.place());
            }
        }
    }
}
