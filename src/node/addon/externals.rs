//! Frees what JavaScript has let go of, even while the event loop does not turn.
//!
//! Node runs an addon's finalizers in a later turn, so a plain loop of a million calls would keep a million values.
//! But a weak reference goes empty as soon as its value is collected. So each external is watched through one, and
//! whoever makes a new external first frees those that have gone. The finalizer is for when no more are made.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::c_void;
use std::ptr::{null_mut, without_provenance_mut};

use napi::{check_status, sys};

use crate::node::handle::Release;

/// A sweep asks about every external. Each new one pays for two questions, and one more for each so many bytes that
/// it holds, so that sweeping takes a constant share of the time and large values go soon.
const BYTES_PER_QUESTION: usize = 4 << 10;
/// Fewer than this are not worth a sweep.
const FEWEST_QUESTIONS: usize = 64;

struct Watched {
    env: sys::napi_env,
    weak: sys::napi_ref,
    pointer: *mut c_void,
    release: Release,
}

#[derive(Default)]
struct Watchlist {
    /// By a number that is never used again. A finalizer is given only that, so a late one finds nothing to free.
    entries: BTreeMap<usize, Watched>,
    next_key: usize,
    paid_questions: usize,
}

thread_local! {
    static WATCHLIST: RefCell<Watchlist> = RefCell::default();
}

impl Watched {
    /// # Safety
    /// Its environment must be live.
    unsafe fn is_collected(&self) -> bool {
        let mut scope = null_mut();
        let mut value = null_mut();
        // SAFETY: the reference is deleted only by `free`, which takes `self`. The value is only compared.
        let status = unsafe {
            // The answer keeps the external alive as long as its scope, and the rest of this call may start a collection.
            if sys::napi_open_handle_scope(self.env, &mut scope) != sys::Status::napi_ok {
                return false;
            }
            let status = sys::napi_get_reference_value(self.env, self.weak, &mut value);
            sys::napi_close_handle_scope(self.env, scope);
            status
        };
        status == sys::Status::napi_ok && value.is_null()
    }

    /// # Safety
    /// Its environment must be live, and JavaScript must have no way to reach the external.
    unsafe fn free(self) {
        // SAFETY: both are done once. Deleting the reference also takes its finalizer out of Node's queue.
        unsafe {
            sys::napi_delete_reference(self.env, self.weak);
            (self.release)(self.env, self.pointer, null_mut());
        }
    }
}

unsafe extern "C" fn finalize(_: sys::napi_env, key: *mut c_void, _: *mut c_void) {
    if let Ok(Some(watched)) = WATCHLIST.try_with(|list| list.borrow_mut().entries.remove(&key.addr())) {
        // SAFETY: the runtime calls this when the external is collected, or as its environment ends.
        unsafe { watched.free() };
    }
}

/// # Safety
/// The environment must be live.
unsafe fn sweep_if_paid(env: sys::napi_env, new_bytes: usize) {
    let collected: Vec<_> = WATCHLIST.with_borrow_mut(|list| {
        list.paid_questions += 2 + new_bytes / BYTES_PER_QUESTION;
        if list.paid_questions < list.entries.len().max(FEWEST_QUESTIONS) {
            return Vec::new();
        }
        list.paid_questions = 0;
        // A test runner may load the addon into several environments on one thread. Each sweeps its own.
        // SAFETY: the caller vouches for this environment.
        let is_collected = |watched: &Watched| watched.env == env && unsafe { watched.is_collected() };
        let keys: Vec<_> = list.entries.iter().filter(|(_, one)| is_collected(one)).map(|(&key, _)| key).collect();
        keys.iter().filter_map(|key| list.entries.remove(key)).collect()
    });
    // The list is no longer borrowed, since freeing may start a collection, and some runtimes then run finalizers.
    // SAFETY: each has been collected.
    collected.into_iter().for_each(|watched| unsafe { watched.free() });
}

/// A value for JavaScript that stands for `pointer`, which holds about `bytes`.
///
/// # Safety
/// The environment must be live, and `release` must be sound to call once with this pointer.
pub unsafe fn external(
    env: sys::napi_env,
    pointer: *mut c_void,
    release: Release,
    bytes: usize,
) -> napi::Result<sys::napi_value> {
    let key = WATCHLIST.with_borrow_mut(|list| {
        list.next_key += 1;
        list.next_key
    });
    let mut value = null_mut();
    let mut weak = null_mut();
    // SAFETY: the caller gives a live environment, and the outputs are valid to write.
    unsafe {
        sweep_if_paid(env, bytes);
        check_status!(sys::napi_create_external(env, pointer, None, null_mut(), &mut value))?;
        let key = without_provenance_mut(key);
        check_status!(sys::napi_add_finalizer(env, value, key, Some(finalize), null_mut(), &mut weak))?;
    }
    WATCHLIST.with_borrow_mut(|list| list.entries.insert(key, Watched { env, weak, pointer, release }));
    Ok(value)
}
