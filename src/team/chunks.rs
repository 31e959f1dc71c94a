//! An engine's threads, lent to a caller's own loop.

use super::Engine;

impl Engine {
    /// Cuts `data` into chunks of `len` elements, or of 1 if that is 0, and calls `job` on the
    /// engine's threads with each chunk and the index of its first element.
    ///
    /// This is for the function of a [`CustomOperator`](crate::CustomOperator), in which a second
    /// set of threads would compete with the engine's. `job` must not use the engine.
    ///
    /// ```
    /// let mut squares = [0; 5];
    /// multishift::Engine::new()?.for_chunks(&mut squares, 2, |first, chunk| {
    ///     (first..).zip(chunk).for_each(|(i, square)| *square = i * i);
    /// });
    /// assert_eq!(squares, [0, 1, 4, 9, 16]);
    /// # Ok::<(), multishift::Error>(())
    /// ```
    pub fn for_chunks<T: Send>(
        &self,
        data: &mut [T],
        len: usize,
        job: impl Fn(usize, &mut [T]) + Sync,
    ) {
        let len = len.max(1);
        self.team().for_chunks(data, len, |number, chunk| job(number * len, chunk));
    }
}
