//! Keeping what the allocator holds back within a small `--memory`.

/// glibc keeps up to 64 MiB of freed buffers for each thread that used them, so the buffers of a job's earlier stages
/// would add to those of its later ones. Under a small bound, it is told to give large buffers back at once.
#[cfg(target_env = "gnu")]
#[allow(unsafe_code)]
pub(super) fn limit_retained_memory(memory: usize) {
    use std::ffi::c_int;

    /// With this much, what is kept does not matter, and reusing it is quicker.
    const AMPLE_MEMORY: usize = 1 << 30;
    const M_TRIM_THRESHOLD: c_int = -1;
    const M_MMAP_THRESHOLD: c_int = -3;

    // SAFETY: this is the function's signature in glibc. It takes no pointers, and ignores values that are out of range.
    unsafe extern "C" {
        safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }

    if memory < AMPLE_MEMORY {
        let large_buffer = (memory / 128).max(1 << 20) as c_int;
        mallopt(M_MMAP_THRESHOLD, large_buffer);
        mallopt(M_TRIM_THRESHOLD, 2 * large_buffer);
    }
}

#[cfg(not(target_env = "gnu"))]
pub(super) fn limit_retained_memory(_: usize) {}
