//! Zeroed memory for the arena, from the system where that has mappings, and otherwise from the allocator.

#[cfg(any(unix, windows))]
pub(super) use mapped::Pages;

#[cfg(not(any(unix, windows)))]
pub(super) use allocated::Pages;

#[cfg(any(unix, windows))]
mod mapped {
    use memmap2::{MmapMut, MmapRaw};

    /// They are resident only once touched, and go back to the system when dropped.
    pub struct Pages(MmapRaw);

    impl Pages {
        pub fn new(len: usize) -> Option<Self> {
            let map = MmapMut::map_anon(len).ok()?;
            // With small pages, page faults take a fifth of a 2D factorization. A refusal only costs that time.
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
            Some(Self(map.into()))
        }

        pub fn len(&self) -> usize {
            self.0.len()
        }

        pub fn start(&self) -> *mut u8 {
            self.0.as_mut_ptr()
        }
    }
}

#[cfg(any(test, not(any(unix, windows))))]
mod allocated {
    use crate::simd::CACHE_LINE;
    use std::alloc::{Layout, alloc_zeroed, dealloc};
    use std::ptr::NonNull;

    pub struct Pages {
        start: NonNull<u8>,
        layout: Layout,
    }

    // SAFETY: it owns its bytes, and only hands out their address.
    unsafe impl Send for Pages {}
    // SAFETY: likewise.
    unsafe impl Sync for Pages {}

    impl Pages {
        pub fn new(len: usize) -> Option<Self> {
            let layout = Layout::from_size_align(len.max(1), CACHE_LINE).ok()?;
            // SAFETY: the size is not zero.
            NonNull::new(unsafe { alloc_zeroed(layout) }).map(|start| Self { start, layout })
        }

        pub fn len(&self) -> usize {
            self.layout.size()
        }

        pub fn start(&self) -> *mut u8 {
            self.start.as_ptr()
        }
    }

    impl Drop for Pages {
        fn drop(&mut self) {
            // SAFETY: it was allocated with this layout.
            unsafe { dealloc(self.start.as_ptr(), self.layout) }
        }
    }

    #[test]
    fn pages_are_aligned_or_refused() {
        let pages = Pages::new(1000).unwrap();
        assert!(pages.len() == 1000 && pages.start().addr().is_multiple_of(CACHE_LINE));
        assert!(Pages::new(usize::MAX - 5).is_none());
    }
}
