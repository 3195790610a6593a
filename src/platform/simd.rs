//! The choice of vector instructions, made at run time.

/// Runs `$body` with `$simd` bound to AVX2 where the processor has it, and otherwise to what every processor of
/// the target has: SSE2, or NEON. Whatever is inlined into the body is compiled for each.
macro_rules! with_simd {
    ($simd:pat => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $crate::platform::simd::level().as_avx2() {
            Some(avx2) => $crate::platform::simd::with_simd!(@token avx2, $simd => $body),
            None => {
                let sse2 = fearless_simd::Level::baseline().as_sse2().expect("part of x86-64");
                $crate::platform::simd::with_simd!(@token sse2, $simd => $body)
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!($crate::platform::simd::level(), $simd => $body);
        result
    }};
    (@token $token:expr, $simd:pat => $body:expr) => {{
        let token = $token;
        let $simd = token;
        fearless_simd::Simd::vectorize(token, #[inline(always)] || $body)
    }};
}
pub(crate) use with_simd;

/// The same, with AVX-512 where there is the whole of Ice Lake's or Zen 4's. Only splitting gains by it.
macro_rules! with_widest_simd {
    ($simd:pat => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $crate::platform::simd::level().as_avx512() {
            Some(avx512) => $crate::platform::simd::with_simd!(@token avx512, $simd => $body),
            None => $crate::platform::simd::with_simd!($simd => $body),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = $crate::platform::simd::with_simd!($simd => $body);
        result
    }};
}
pub(crate) use with_widest_simd;

/// Whether one instruction packs the chosen bytes of a vector together.
#[inline(always)]
pub fn compresses<S: fearless_simd::Simd>(simd: S) -> bool {
    #[cfg(target_arch = "x86_64")]
    return simd.level().as_avx512().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    return (simd, false).1;
}

#[inline(always)]
pub fn level() -> fearless_simd::Level {
    #[cfg(test)]
    if BASELINE.get() {
        return fearless_simd::Level::baseline();
    }
    #[cfg(all(test, target_arch = "x86_64"))]
    if let Some(avx2) = fearless_simd::Level::new().as_avx2().filter(|_| WITHOUT_AVX512.get()) {
        return fearless_simd::Simd::level(avx2);
    }
    fearless_simd::Level::new()
}

#[cfg(test)]
thread_local! {
    // These let a test run the code that older processors get.
    pub static BASELINE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
    pub static WITHOUT_AVX512: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}
