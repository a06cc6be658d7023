//! How the program's large vectors get their memory, where glibc gives it.
//!
//! No safe call does either of these things. A library must not, so only the command does.
#![expect(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// A block of this size is mapped on its own. It is also the size of a huge page.
const LARGE: usize = 2 << 20;

/// glibc raises its idea of large to 32 MB as it sees blocks freed. The vectors of a few million
/// states then leave holes in the heap: a line of four queues peaks at 700 to 800 MB, and at
/// 660 MB with the threshold fixed.
pub fn return_large_blocks() {
    // SAFETY: `mallopt` takes two integers, and no other thread has been started.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE as libc::c_int);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * LARGE as libc::c_int);
    }
}

/// The system's allocator, asking for huge pages under large blocks. Most kernels give them only
/// when asked, and they take about an eighth off the time of a large solve.
struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

// SAFETY: every block comes from `System`, and goes back to it, with the caller's own arguments.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { advised(System.alloc(layout), layout.size()) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { advised(System.alloc_zeroed(layout), layout.size()) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { advised(System.realloc(block, layout, size), size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// # Safety
/// The block must be null, or have come from `malloc`.
#[inline]
unsafe fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        // SAFETY: advice changes no byte, and may fail. It covers the whole mapping, as one that
        // is split in two cannot grow without a copy.
        unsafe {
            let before = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let length = before + libc::malloc_usable_size(block.cast());
            libc::madvise(block.wrapping_sub(before).cast(), length, libc::MADV_HUGEPAGE);
        }
    }
    block
}
