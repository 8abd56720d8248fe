//! Records with named fields that sort as fast as one integer.

/// Defines a record of up to four numbers, which sorts by its fields in their order. A field is a `u32`, unless it names a
/// type that wraps one.
macro_rules! sort_key {
    (@type) => { u32 };
    (@type $type:ty) => { $type };
    ($(#[$doc:meta])* $visibility:vis struct $name:ident { $($(#[$field_doc:meta])* $field:ident $(: $type:ty)?),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        $visibility struct $name {
            $($(#[$field_doc])* $visibility $field: $crate::support::spill::sort_key!(@type $($type)?)),+
        }

        impl Ord for $name {
            #[inline(always)]
            fn cmp(&self, other: &$name) -> std::cmp::Ordering {
                let packed = |key: &$name| [$(u32::from(key.$field)),+].iter().fold(0, |all, &it| all << 32 | u128::from(it));
                packed(self).cmp(&packed(other))
            }
        }

        impl PartialOrd for $name {
            #[inline(always)]
            fn partial_cmp(&self, other: &$name) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }
    };
}

pub(crate) use sort_key;
