//! Collecting the validation layer's messages.

use std::ffi::{CStr, c_void};
use std::sync::{Arc, Mutex};

use ash::vk;

use crate::lock::lock;

const LOAD_AFTER_STORE: &CStr = c"syncval_load_op_after_store_op_validation";

pub(super) static SETTINGS: [(&CStr, vk::Bool32); 4] = [
    (c"validate_sync", vk::TRUE),
    // Without these two, a missing barrier within a scope, or between two, goes unnoticed.
    (c"syncval_shader_accesses_heuristic", vk::TRUE),
    (LOAD_AFTER_STORE, vk::TRUE),
    // Otherwise ten false hazards silence every true one of their kind.
    (c"enable_message_limit", vk::FALSE),
];

/// So many are kept; later ones only go to the `log` crate.
const KEPT_MESSAGES: usize = 256;

/// The errors and warnings of the validation layer. Each also goes to the `log` crate.
///
/// It can outlive its device, to catch what the layer says when that is destroyed.
#[derive(Clone, Debug)]
pub struct ValidationLog(Arc<Mutex<Vec<String>>>);

impl ValidationLog {
    pub(super) fn new() -> Self {
        Self(Arc::default())
    }

    /// Takes the messages so far: at most the first 256 since the last call.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.0))
    }

    /// The log must outlive the messenger made from this.
    pub(super) fn messenger_info(&self) -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
        use vk::DebugUtilsMessageSeverityFlagsEXT as Severity;
        vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::ERROR | Severity::WARNING)
            .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
            .pfn_user_callback(Some(receive))
            .user_data(Arc::as_ptr(&self.0).cast_mut().cast())
    }
}

unsafe extern "system" fn receive(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    log: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and `log` is what `messenger_info` gave it.
    let (id, text, log) = unsafe {
        (
            (*data).message_id_name_as_c_str(),
            (*data).message_as_c_str(),
            &*log.cast::<Mutex<Vec<String>>>(),
        )
    };
    let [id, text] = [id, text].map(|part| part.unwrap_or_default().to_string_lossy());
    // Some layers obey this setting and yet call it unknown.
    if id == "VALIDATION-SETTINGS" && text.contains(&*LOAD_AFTER_STORE.to_string_lossy()) {
        return vk::FALSE;
    }
    let message = format!("{id}: {text}");
    log::error!("{message}");
    let mut messages = lock(log);
    if messages.len() < KEPT_MESSAGES {
        messages.push(message);
    }
    vk::FALSE
}
