//! A private X server, and what a user and a window manager do on it.

use std::io::{BufRead, BufReader};
use std::num::NonZeroU32;
use std::path::Path;
use std::process::{Command, Stdio};
use std::ptr::NonNull;
use std::rc::Rc;

use framefuse::raw_window_handle::{
    DisplayHandle, HandleError, HasDisplayHandle, HasWindowHandle, WindowHandle, XcbDisplayHandle,
    XcbWindowHandle,
};
use image::RgbImage;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::*;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

use crate::kit::{Process, wait_for};

pub struct Desktop {
    x: XCBConnection,
    /// The value of `DISPLAY`.
    pub name: String,
    _server: Process,
}

#[derive(Clone)]
pub struct Window {
    desktop: Rc<Desktop>,
    id: u32,
}

impl Desktop {
    pub fn new() -> Rc<Self> {
        let mut server = Command::new("Xvfb");
        server.args("-displayfd 1 -screen 0 512x384x24 -nolisten tcp -extension GLX".split(' '));
        // It complains of each display number that it finds taken.
        let server = server.stderr(Stdio::null()).stdout(Stdio::piped()).spawn();
        let mut server = Process(server.expect("`cargo xtask test` provides Xvfb"));
        let number = BufReader::new(server.0.stdout.as_mut().unwrap()).lines().next();
        let name = format!(":{}", number.expect("Xvfb starts").unwrap());
        let address = std::ffi::CString::new(name.clone()).unwrap();
        Rc::new(Self {
            x: XCBConnection::connect(Some(&address)).unwrap().0,
            name,
            _server: server,
        })
    }

    fn root(&self) -> u32 {
        self.x.setup().roots[0].root
    }

    fn atom(&self, name: &str) -> Atom {
        self.x.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
    }

    fn create(self: &Rc<Self>, [width, height]: [u32; 2]) -> Window {
        let (id, class) = (self.x.generate_id().unwrap(), WindowClass::INPUT_OUTPUT);
        let (width, height, plain) = (width as u16, height as u16, CreateWindowAux::new());
        self.x.create_window(0, id, self.root(), 0, 0, width, height, 0, class, 0, &plain).unwrap();
        Window { desktop: self.clone(), id }
    }

    pub fn open(self: &Rc<Self>, size: [u32; 2]) -> Window {
        let window = self.create(size);
        window.set_mapped(true);
        window
    }

    /// Waits for a program to show a window, and gives that the keyboard.
    pub fn find_window(self: &Rc<Self>) -> Window {
        let is_shown = |&id: &u32| {
            let attributes = self.x.get_window_attributes(id).unwrap().reply();
            attributes.is_ok_and(|attributes| attributes.map_state == MapState::VIEWABLE)
        };
        let all = || self.x.query_tree(self.root()).unwrap().reply().unwrap().children;
        let id = wait_for("a window", || all().into_iter().find(is_shown));
        self.x.set_input_focus(InputFocus::POINTER_ROOT, id, 0_u32).unwrap().check().unwrap();
        Window { desktop: self.clone(), id }
    }

    /// Works the mouse and the keyboard, in xdotool's words. Windows lie at the screen's origin.
    pub fn act(&self, words: &str) {
        let mut xdotool = Command::new("xdotool");
        assert!(
            xdotool.args(words.split(' ')).env("DISPLAY", &self.name).status().unwrap().success()
        );
    }
}

impl Window {
    pub fn resize(&self, [width, height]: [u32; 2]) {
        let size = ConfigureWindowAux::new().width(width).height(height);
        self.desktop.x.configure_window(self.id, &size).unwrap().check().unwrap();
    }

    /// A window manager minimises a window by unmapping it.
    pub fn set_mapped(&self, is_mapped: bool) {
        let x = &self.desktop.x;
        let request = if is_mapped { x.map_window(self.id) } else { x.unmap_window(self.id) };
        request.unwrap().check().unwrap();
    }

    /// What the server shows.
    pub fn picture(&self) -> RgbImage {
        let x = &self.desktop.x;
        let GetGeometryReply { width, height, .. } =
            x.get_geometry(self.id).unwrap().reply().unwrap();
        let image = x.get_image(ImageFormat::Z_PIXMAP, self.id, 0, 0, width, height, !0).unwrap();
        let bgrx = image.reply().unwrap().data;
        let rgb = bgrx.chunks_exact(4).flat_map(|pixel| [pixel[2], pixel[1], pixel[0]]);
        RgbImage::from_vec(width.into(), height.into(), rgb.collect()).unwrap()
    }

    /// Presses its close button.
    pub fn close(&self) {
        self.tell("WM_PROTOCOLS", [self.desktop.atom("WM_DELETE_WINDOW"), 0, 0, 0, 0]);
    }

    /// Plays a file manager's part in the XDND protocol.
    pub fn drop_file(&self, path: &Path) {
        let (desktop, x) = (&self.desktop, &self.desktop.x);
        let (source, uri_list) = (desktop.create([1, 1]).id, desktop.atom("text/uri-list"));
        x.set_selection_owner(source, desktop.atom("XdndSelection"), 0_u32).unwrap();
        self.tell("XdndEnter", [source, 5 << 24, uri_list, 0, 0]);
        self.tell("XdndPosition", [source, 0, 0, 0, desktop.atom("XdndActionCopy")]);
        let SelectionRequestEvent { time, requestor, selection, target, property, .. } =
            wait_for("a request for the file's name", || match x.poll_for_event().unwrap() {
                Some(Event::SelectionRequest(request)) => Some(request),
                _ => None,
            });
        let uri = format!("file://{}\r\n", path.display());
        x.change_property8(PropMode::REPLACE, requestor, property, target, uri.as_bytes()).unwrap();
        let (response_type, sequence) = (SELECTION_NOTIFY_EVENT, 0);
        let answer = SelectionNotifyEvent {
            response_type,
            sequence,
            time,
            requestor,
            selection,
            target,
            property,
        };
        x.send_event(false, requestor, EventMask::NO_EVENT, answer).unwrap();
        self.tell("XdndDrop", [source, 0, 0, 0, 0]);
    }

    fn tell(&self, kind: &str, data: [u32; 5]) {
        let message = ClientMessageEvent::new(32, self.id, self.desktop.atom(kind), data);
        let sent = self.desktop.x.send_event(false, self.id, EventMask::NO_EVENT, message);
        sent.unwrap().check().unwrap();
    }
}

#[allow(unsafe_code, reason = "a handle is a raw pointer")]
impl HasDisplayHandle for Window {
    fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
        let connection = NonNull::new(self.desktop.x.get_raw_xcb_connection());
        // SAFETY: the connection lasts as long as the desktop, which `self` borrows.
        Ok(unsafe { DisplayHandle::borrow_raw(XcbDisplayHandle::new(connection, 0).into()) })
    }
}

#[allow(unsafe_code, reason = "a handle is a raw id")]
impl HasWindowHandle for Window {
    fn window_handle(&self) -> Result<WindowHandle<'_>, HandleError> {
        let handle = XcbWindowHandle::new(NonZeroU32::new(self.id).unwrap());
        // SAFETY: nothing destroys a window before its desktop goes.
        Ok(unsafe { WindowHandle::borrow_raw(handle.into()) })
    }
}
