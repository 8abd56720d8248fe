//! The hot loops, written for each instruction set. Every version of a kernel gives the same bits.
#![allow(unsafe_code)]

mod bit_rows;
mod digests;
mod minhash;
mod vectors;

use std::sync::LazyLock;

pub(crate) use bit_rows::{BitRow, SPAN};
pub(crate) use minhash::LANES;
pub(crate) use vectors::{PANEL, PROBES, Passes};

/// SplitMix64's finaliser: a bijection in which each input bit moves each output bit. Part of the format.
#[inline(always)]
pub(crate) fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// The `n`th output of SplitMix64 from `seed`.
#[inline(always)]
pub(crate) fn random(seed: u64, n: u64) -> u64 {
    mix(seed.wrapping_add(n.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

/// An instruction set that this processor has. Only detection makes one, which the safety arguments rest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kernel(Isa);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Kernel {
    /// The fastest kernel, or the one that `SIMIDX_KERNEL` names if the processor has it.
    pub fn chosen() -> Kernel {
        static CHOSEN: LazyLock<Kernel> = LazyLock::new(|| {
            let wanted = std::env::var("SIMIDX_KERNEL").unwrap_or_default();
            let available = Kernel::available();
            *available.iter().find(|kernel| kernel.name() == wanted).unwrap_or(&available[0])
        });
        *CHOSEN
    }

    /// Fastest first.
    pub fn available() -> Vec<Kernel> {
        let mut kernels = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt") {
                if has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl") {
                    kernels.push(Kernel(Isa::Avx512));
                }
                kernels.push(Kernel(Isa::Avx2));
            }
        }
        kernels.push(Kernel(Isa::Portable));
        kernels
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Isa::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => "avx512",
        }
    }

    /// Runs plain Rust compiled for this instruction set. Mark the closure and all that it calls
    /// `#[inline(always)]`: only inlined code is compiled again.
    #[inline(always)]
    pub fn vectorize<T>(self, work: impl FnOnce() -> T) -> T {
        match self.0 {
            Isa::Portable => work(),
            // SAFETY: `available` made this value, having detected each feature that the function enables.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { with_avx2(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { with_avx512(work) },
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vl")]
fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}
