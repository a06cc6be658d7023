//! Compiling plain loops for the widest vectors that the processor turns out to have.

/// Runs `work`, which must be `#[inline(always)]` so that it is compiled once for each width.
#[inline]
pub(crate) fn vectorised<R>(work: impl FnMut() -> R) -> R {
    // pulp takes closures too, but calls them through a shim that is compiled for the baseline.
    struct Inlined<F>(F);

    impl<R, F: FnMut() -> R> pulp::WithSimd for Inlined<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(mut self, _: S) -> R {
            self.0()
        }
    }

    pulp::Arch::new().dispatch(Inlined(work))
}
