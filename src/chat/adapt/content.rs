//! Gives a message's content as a string or as parts, and takes out the parts that the template has no place for.

use super::Images;
use super::probe::{Form, Probe};
use crate::chat::conversation::{Medium, Message, REASONING, Speaker, is_parts, joined, text_of, text_part};
use crate::chat::json::{Json, Object, Spacing};
use crate::chat::losses::{Fate, Losses, part_kind};

pub fn adapt(probe: Probe, message: &mut Message, images: Images, losses: &mut Losses) {
    let speaker = message.speaker();
    let at = message.place();
    // What stands for no text beside a call is settled with the call.
    let has_calls = message.has_calls();
    let takes = |form| if has_calls { probe.takes_beside_calls(form) } else { probe.takes(speaker, form) };
    if !message.fields.has("content") && !has_calls && !takes(Form::Absent) {
        message.fields.set("content", "");
    }
    let Some(content) = message.fields.get_mut("content") else { return };
    if has_calls && matches!(content.items(), [only] if text_of(only) == Some("")) && probe.calls().wants_empty_part() {
        return;
    }
    if is_parts(content, speaker) {
        let mut parts = std::mem::take(content).into_items();
        parts.retain_mut(|part| has_place(probe, part, speaker, images, at, losses));
        *content = in_form(parts, speaker, takes);
    } else if matches!(content, Json::Object(_) | Json::List(_)) && !takes(Form::Data) {
        *content = text_of(content).map_or_else(|| content.written(Spacing::PYTHON), String::from).into();
    }
    if let Json::Text(text) = content
        && !takes(Form::String)
    {
        *content = Json::List(vec![text_part(std::mem::take(text))]);
    }
}

fn in_form(parts: Vec<Json>, speaker: Speaker, takes: impl Fn(Form) -> bool) -> Json {
    let texts = parts.iter().filter_map(text_of).count();
    let can_stay = match texts {
        _ if parts.is_empty() => false,
        _ if parts.iter().any(|part| part.as_text().is_some()) => false,
        0 | 1 => takes(Form::OnePart),
        _ => takes(Form::Parts),
    };
    if can_stay {
        return Json::List(parts);
    }
    let text = joined(&parts, speaker);
    // The text stays where it began, so that an image after it still follows it.
    let place = parts.iter().position(|part| text_of(part).is_some()).unwrap_or(parts.len());
    let mut others: Vec<_> = parts.into_iter().filter(|part| text_of(part).is_none()).collect();
    if others.is_empty() {
        return text.into();
    }
    others.insert(place, text_part(text.into()));
    Json::List(others)
}

/// Whether a part can stay. It may get another type, or become text.
fn has_place(
    probe: Probe,
    part: &mut Json,
    speaker: Speaker,
    images: Images,
    at: Option<usize>,
    losses: &mut Losses,
) -> bool {
    if text_of(part).is_some() {
        return true;
    }
    let own = part.get("type").as_text().unwrap_or_default().to_owned();
    let is_marked = !own.is_empty() && probe.marks(speaker, &own);
    let Some(medium) = Medium::of(part) else {
        if is_marked {
            return true;
        }
        if let Json::Text(text) = part.get("text") {
            *part = text_part(text.clone());
        } else if speaker == Speaker::Tool && own.is_empty() {
            *part = text_part(part.to_text(Spacing::PYTHON));
        } else {
            losses.add(part_kind(part), Fate::Unknown, at);
            return false;
        }
        return true;
    };
    let other = if is_marked { None } else { medium.types().iter().find(|kind| probe.marks(speaker, kind)) };
    if let Some(&kind) = other {
        let source = if kind.ends_with("_url") { Object::of([("url", "".into())]).into() } else { "".into() };
        *part = Object::of([("type", kind.into()), (kind, source)]).into();
    }
    let stays = is_marked || other.is_some();
    let is_allowed = medium == Medium::Image && (images == Images::Counted || (stays && images == Images::AllowedFor));
    if !is_allowed {
        losses.add(medium.name(), if stays { Fate::OnlyMarked } else { Fate::NoPlace }, at);
    }
    stays
}

pub fn move_reasoning_to_part(message: &mut Message) {
    if message.speaker() != Speaker::Assistant || message.reasoning().as_text().is_none() {
        return;
    }
    let thought = Object::of([("type", "thinking".into()), ("thinking", message.fields.take_any(&REASONING))]);
    let mut parts = vec![thought.into()];
    match message.fields.take("content") {
        Json::Text(text) => parts.push(text_part(text)),
        other => parts.extend(other.into_items()),
    }
    message.fields.set("content", Json::List(parts));
}
