//! Finds, measures and decodes images.

use std::borrow::Cow;
use std::io::Cursor;

use framefuse_passes::{ColorSpace, Texture};
use image::{DynamicImage, ImageDecoder, ImageReader, ImageResult};

use crate::document::{Document, item};
use crate::files::Source;
use crate::limits::{MAX_IMAGE_EXTENT, at_most};
use crate::{Error, Result};

pub(crate) struct Image<'d> {
    contents: Contents<'d>,
    pub(crate) place: String,
}

enum Contents<'d> {
    View(&'d [u8]),
    Uri(Source<'d>),
}

impl<'d> Image<'d> {
    pub(crate) fn find(document: &'d Document, index: usize) -> Result<Self> {
        let json = item("images", &document.root.images, index)?;
        let place = match &json.uri {
            Some(uri) if !uri.starts_with("data:") => format!("images[{index}] ({uri})"),
            _ => format!("images[{index}]"),
        };
        let contents = match (&json.uri, json.buffer_view) {
            (_, Some(view)) => Contents::View(document.view(view)?.0),
            (Some(uri), None) => Contents::Uri(Source::find(&document.folder, uri, &place)?),
            (None, None) => return Err(Error::invalid(place, "it has no uri or bufferView")),
        };
        Ok(Self { contents, place })
    }

    pub(crate) fn encoded_bytes(&self) -> u64 {
        match &self.contents {
            Contents::View(bytes) => bytes.len() as u64,
            Contents::Uri(source) => source.bytes(),
        }
    }

    /// What its header promises. One with no sound header takes nothing, as it cannot be decoded.
    pub(crate) fn decoded_bytes(&self) -> Result<u64> {
        let Ok(bytes) = self.read() else { return Ok(0) };
        let Ok(decoder) = decoder(&bytes) else { return Ok(0) };
        let (width, height) = decoder.dimensions();
        let extent = width.max(height).into();
        at_most(format_args!("the width or height of {}", self.place), extent, MAX_IMAGE_EXTENT)?;
        Ok(decoder.total_bytes().max(4 * u64::from(width) * u64::from(height)))
    }

    pub(crate) fn decode(&self, color_space: ColorSpace) -> Result<Texture> {
        let image =
            decoder(&self.read()?).and_then(DynamicImage::from_decoder).map_err(|cause| {
                Error::invalid(&self.place, format!("not a sound PNG or JPEG: {cause}"))
            })?;
        Texture::from_rgba8(
            [image.width(), image.height()],
            color_space,
            image.into_rgba8().into_raw(),
        )
        .map_err(|problem| Error::invalid(&self.place, problem))
    }

    fn read(&self) -> Result<Cow<'d, [u8]>> {
        match &self.contents {
            Contents::View(bytes) => Ok(Cow::Borrowed(bytes)),
            Contents::Uri(source) => source.read(&self.place).map(Cow::Owned),
        }
    }
}

/// The contents say what the format is: names and MIME types are often wrong.
fn decoder(bytes: &[u8]) -> ImageResult<impl ImageDecoder> {
    ImageReader::with_format(Cursor::new(bytes), image::guess_format(bytes)?).into_decoder()
}
