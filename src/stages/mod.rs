//! What a definition is compiled into. A text meets them in this order, and ids go back through [`decode`]:
//!
//! ```text
//! text ─ added ─ rules ─ normalize ─ split ─ model ─ template ─ ids
//! ```

pub mod added;
pub mod decode;
pub mod model;
pub mod normalize;
pub mod rules;
pub mod split;
pub mod template;
