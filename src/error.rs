//! The crate's one error type. Each variant has a stable code, which JavaScript sees as `error.code`.

/// Why a call failed. The message names the cause and, where there is one, the fix.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    InvalidArgument(String),
    /// A model file or definition that is damaged, or contradicts itself.
    #[error("{0}")]
    InvalidModel(String),
    /// A well-formed model that uses something this version cannot run.
    #[error("{0}")]
    UnsupportedModel(String),
    #[error("{0}")]
    UnknownModel(String),
    #[error("{0}")]
    UnknownFormat(String),
    /// The format asked for cannot express the tokenizer.
    #[error("{0}")]
    CannotSave(String),
    #[error("{0}")]
    PatternRequired(String),
    #[error("{0}")]
    InvalidPattern(String),
    #[error("the pattern {0:?} backtracks too much on this text: rewrite it without nested or overlapping repetition")]
    PatternLimit(String),
    #[error("{0} is not a token id of this vocabulary: check where the ids came from, or pass unknownIds: 'skip'")]
    UnknownTokenId(u32),
    /// Text that the vocabulary has no token for, and no unknown token to stand in.
    #[error("{0}")]
    Unencodable(String),
    /// A corpus, a file of counts or a folder of shards that cannot be read as what it should be.
    #[error("{0}")]
    InvalidCorpus(String),
    /// The file system refused.
    #[error("{0}")]
    File(String),
    #[error("{0}")]
    Limit(String),
    /// A chat template that is missing, broken, or refuses the messages.
    #[error("{0}")]
    ChatTemplate(String),
    /// Something that the small engine for the web lacks.
    #[error("{0} needs the full engine: load the tokenizer with 'lexmill/web', not 'lexmill/web/lite'")]
    NeedsFull(String),
    /// The work was stopped from outside, or its answer was already known.
    #[error("the operation was aborted")]
    Aborted,
    #[error("a fault in lexmill, please report it: {0}")]
    Internal(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub fn code(&self) -> &'static str {
        match self {
            Self::InvalidArgument(_) => "ERR_INVALID_ARGUMENT",
            Self::InvalidModel(_) => "ERR_INVALID_MODEL",
            Self::UnsupportedModel(_) => "ERR_UNSUPPORTED_MODEL",
            Self::UnknownModel(_) => "ERR_UNKNOWN_MODEL",
            Self::UnknownFormat(_) => "ERR_UNKNOWN_FORMAT",
            Self::CannotSave(_) => "ERR_CANNOT_SAVE",
            Self::PatternRequired(_) => "ERR_PATTERN_REQUIRED",
            Self::InvalidPattern(_) => "ERR_INVALID_PATTERN",
            Self::PatternLimit(_) => "ERR_PATTERN_LIMIT",
            Self::UnknownTokenId(_) => "ERR_UNKNOWN_TOKEN_ID",
            Self::Unencodable(_) => "ERR_UNENCODABLE",
            Self::InvalidCorpus(_) => "ERR_INVALID_CORPUS",
            Self::File(_) => "ERR_FILE",
            Self::Limit(_) => "ERR_LIMIT",
            Self::ChatTemplate(_) => "ERR_CHAT_TEMPLATE",
            Self::NeedsFull(_) => "ERR_NEEDS_FULL_ENGINE",
            Self::Aborted => "ERR_ABORTED",
            Self::Internal(_) => "ERR_INTERNAL",
        }
    }

    pub fn invalid_pattern(pattern: &str, reason: &str) -> Self {
        Self::InvalidPattern(format!("the pattern {pattern:?} cannot be used: {reason}"))
    }

    /// A bad argument that came from a file is the file's fault.
    pub fn into_model_fault(self) -> Self {
        if let Self::InvalidArgument(message) = self { Self::InvalidModel(message) } else { self }
    }

    /// Names the file that a fault of a model was found in, unless one is named already.
    pub fn in_file(mut self, name: &str) -> Self {
        const LEAD: &str = "cannot load ";
        if let Self::InvalidModel(message)
        | Self::UnsupportedModel(message)
        | Self::UnknownFormat(message)
        | Self::PatternRequired(message)
        | Self::InvalidPattern(message)
        | Self::NeedsFull(message)
        | Self::Limit(message) = &mut self
            && !message.starts_with(LEAD)
        {
            *message = format!("{LEAD}{name}: {message}");
        }
        self
    }

    /// Names the line of a corpus at which a limit was passed.
    pub fn at(self, path: &str, line: u64) -> Self {
        if let Self::Limit(message) = self {
            Self::Limit(format!("cannot read {path}, line {line}: {message}"))
        } else {
            self
        }
    }

    /// Names the item of a batch that a fault was found in.
    pub fn within(mut self, item: &str) -> Self {
        if let Self::InvalidArgument(message)
        | Self::Unencodable(message)
        | Self::Limit(message)
        | Self::ChatTemplate(message) = &mut self
        {
            *message = format!("{item}: {message}");
        }
        self
    }

    /// Runs `work`, and turns a panic in it into an error, so that none can reach Node or end a pool thread.
    pub fn catch<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
            .unwrap_or_else(|panic| Err(Self::Internal(text_of_panic(&*panic).to_owned())))
    }
}

pub fn text_of_panic(payload: &dyn std::any::Any) -> &str {
    payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(payload.downcast_ref::<&str>().copied())
        .unwrap_or("a panic")
}

/// An [`Error::InvalidModel`] with a formatted message.
macro_rules! invalid_model {
    ($($message:tt)*) => { $crate::error::Error::InvalidModel(format!($($message)*)) };
}
pub(crate) use invalid_model;
