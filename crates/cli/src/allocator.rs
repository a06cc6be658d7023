//! Making freed vectors go back to the system.

/// glibc maps large blocks on their own, but raises its idea of large to 32 MB as it sees them freed.
/// The vectors of a few million states then leave holes in the heap: a line of four queues peaks at
/// 700 to 800 MB, and at 660 MB with the threshold fixed. No safe call fixes it.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code)]
pub fn return_large_blocks() {
    const LARGE: libc::c_int = 2 << 20;
    // SAFETY: `mallopt` takes two integers, and no other thread has been started.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * LARGE);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn return_large_blocks() {}
