//! The choice of vector instructions, made at run time.

/// Runs `$body` with `$simd` bound to AVX2 where the processor has it, and otherwise to what every processor of
/// the target has: SSE2, or NEON. Whatever is inlined into the body is compiled for each. Wider x86 levels gain
/// nothing here, and would double the time to build.
macro_rules! with_simd {
    ($simd:pat => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $crate::simd::level().as_avx2() {
            Some(avx2) => $crate::simd::with_simd!(@token avx2, $simd => $body),
            None => {
                let sse2 = fearless_simd::Level::baseline().as_sse2().expect("part of x86-64");
                $crate::simd::with_simd!(@token sse2, $simd => $body)
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!($crate::simd::level(), $simd => $body);
        result
    }};
    (@token $token:expr, $simd:pat => $body:expr) => {{
        let token = $token;
        let $simd = token;
        fearless_simd::Simd::vectorize(token, #[inline(always)] || $body)
    }};
}
pub(crate) use with_simd;

#[inline(always)]
pub fn level() -> fearless_simd::Level {
    #[cfg(test)]
    if BASELINE.get() {
        return fearless_simd::Level::baseline();
    }
    fearless_simd::Level::new()
}

#[cfg(test)]
thread_local! {
    /// Lets a test run the code that older processors get.
    pub static BASELINE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}
