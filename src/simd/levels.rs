//! The instruction sets that tests hold every kernel to.

use fearless_simd::Level;

/// Every SIMD level that this processor can run, the widest first.
pub fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if best.as_sse2().is_some() {
        let candidates = [
            best.as_avx512().map(Level::Avx512),
            best.as_avx2().map(Level::Avx2),
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_sse2().map(Level::Sse2),
        ];
        return candidates.into_iter().flatten().collect();
    }
    vec![best]
}

#[test]
fn the_first_level_is_the_one_a_canceller_runs() {
    use std::mem::discriminant;
    assert_eq!(discriminant(&levels()[0]), discriminant(&Level::new()));
}
