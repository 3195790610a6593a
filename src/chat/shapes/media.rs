//! Images, audio and files. Each SDK wraps them in its own way, and the inner form has OpenAI's.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use crate::chat::conversation::text_part;
use crate::chat::json::{Json, Object};

/// Enough for the size of any image, with the previews and colour profiles that a JPEG may have before it.
const HEAD_CHARS: usize = 2 << 20;

/// A part of one of these types in the inner form. Any other is given back as the error.
pub fn part(mut part: Object) -> Result<Json, Object> {
    let detail = Json::from(image_detail(&part).to_owned());
    match part.text("type") {
        "image" | "input_image" | "image-data" | "image-url" | "image-file-id" => {
            let mut source = part.take("source").into_object();
            let own = part.take_any(&["image", "image_url", "url", "data"]);
            let data = if own.is_null() { source.take_any(&["url", "data"]) } else { own };
            Ok(image(data, detail))
        }
        "file" if !part.has("file") => Ok(by_media_type(part)),
        "media" | "file-data" | "file-url" => Ok(by_media_type(part)),
        "input_file" | "file-id" => Ok(file()),
        _ => Err(part),
    }
}

/// For a part that says what it is by a media type.
pub fn by_media_type(mut part: Object) -> Json {
    let detail = Json::from(image_detail(&part).to_owned());
    let media_type = part.take_any(&["mediaType", "mimeType", "mime_type"]);
    let data = part.take_any(&["data", "url", "fileUri", "file_uri"]);
    match media_type.as_text().and_then(|name| name.split('/').next()) {
        Some("image") => image(data, detail),
        Some("audio") => Object::of([("type", "audio".into())]).into(),
        Some("video") => Object::of([("type", "video".into())]).into(),
        Some("text") => match data.as_text().and_then(|data| bytes_of(data, usize::MAX)) {
            Some(bytes) => text_part(String::from_utf8_lossy(&bytes).trim_start_matches('\u{FEFF}').to_owned().into()),
            None => file(),
        },
        // LangChain's older block for a text file.
        _ => match part.take("text") {
            Json::Text(text) => text_part(text),
            _ => file(),
        },
    }
}

fn image<'a>(url: Json<'a>, detail: Json<'a>) -> Json<'a> {
    let image = Object::of([("url", url), ("detail", detail)]);
    Object::of([("type", "image_url".into()), ("image_url", image.into())]).into()
}

pub fn file() -> Json<'static> {
    Object::of([("type", "file".into())]).into()
}

/// The bytes in the first `most` characters of base64, bare or in a data URL. `None` for an address.
fn bytes_of(data: &str, most: usize) -> Option<Vec<u8>> {
    let digits = match data.strip_prefix("data:") {
        Some(url) => url.split_once(";base64,")?.1,
        None => data,
    };
    let digits = digits.bytes().filter(|digit| !digit.is_ascii_whitespace() && *digit != b'=');
    STANDARD_NO_PAD.decode(digits.take(most).collect::<Vec<_>>()).ok()
}

/// The width and height of an image part, if it has the image's bytes.
pub fn image_size(part: &Json) -> Option<[usize; 2]> {
    let places = [part.get("image_url").get("url"), part.get("image_url"), part.get("image"), part.get("url")];
    let data = places.into_iter().find_map(Json::as_text)?;
    // Most images say it at their very start.
    let size = [4096, HEAD_CHARS].into_iter().find_map(|most| imagesize::blob_size(&bytes_of(data, most)?).ok())?;
    Some([size.width, size.height]).filter(|sides| !sides.contains(&0))
}

/// Such as `low`. It is `auto` if the part does not say.
pub fn image_detail<'j>(part: &'j Object) -> &'j str {
    let of_ai_sdk = part.get("providerOptions").get("openai").get("imageDetail");
    let places = [part.get("image_url").get("detail"), part.get("detail"), of_ai_sdk];
    places.into_iter().find_map(Json::as_text).unwrap_or("auto")
}
