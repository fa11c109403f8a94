//! Adding to a list in the loops that run for every block.

/// `push` builds an item that may own memory on the stack, in case it must be dropped, and the processor then stalls
/// on copying what it has only just written. This builds it where it belongs.
#[inline(always)]
pub fn push_in_place<T>(list: &mut Vec<T>, make: impl FnOnce() -> T) {
    list.extend(std::iter::once_with(make));
}
