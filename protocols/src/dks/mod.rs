//! The `dks` overlay.

pub(crate) fn register(registry: crate::Registry) -> crate::Registry {
    registry
}
