//! Finds, measures and decodes images. Their contents say what the format is: names and MIME types
//! are often wrong.

use std::borrow::Cow;
use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, ImageResult, RgbaImage};

use crate::codec::{self, ktx2};
use crate::document::{Document, item};
use crate::error::{Error, Result};
use crate::files::Source;
use crate::limits::{MAX_IMAGE_EXTENT, at_most};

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
            (Some(uri), None) => Contents::Uri(document.files.find(uri, &place)?),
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

    /// What its header promises.
    pub(crate) fn decoded_bytes(&self) -> Result<u64> {
        Ok(self.measure(&self.read()?)?.1)
    }

    pub(crate) fn decode(&self) -> Result<RgbaImage> {
        let bytes = self.read()?;
        let [width, height] = self.measure(&bytes)?.0;
        if !bytes.starts_with(ktx2::MAGIC) {
            let image = self.with_decoder(&bytes, |it| DynamicImage::from_decoder(it))?;
            return Ok(image.into_rgba8());
        }
        let image = RgbaImage::from_raw(width, height, ktx2::decode(&bytes, &self.place)?);
        image.ok_or_else(|| Error::invalid(&self.place, "it has too few texels"))
    }

    /// Its width and height, and its bytes once decoded.
    fn measure(&self, bytes: &[u8]) -> Result<([u32; 2], u64)> {
        let ([width, height], own_bytes) = if bytes.starts_with(ktx2::MAGIC) {
            (ktx2::size(bytes).ok_or_else(|| Error::invalid(&self.place, "it is cut short"))?, 0)
        } else {
            self.with_decoder(bytes, |it| Ok((it.dimensions().into(), it.total_bytes())))?
        };
        let extent = width.max(height).into();
        at_most(format_args!("the width or height of {}", self.place), extent, MAX_IMAGE_EXTENT)?;
        if width == 0 || height == 0 {
            return Err(Error::invalid(&self.place, "it has no texels"));
        }
        Ok(([width, height], own_bytes.max(4 * u64::from(width) * u64::from(height))))
    }

    fn with_decoder<T>(
        &self,
        bytes: &[u8],
        work: impl FnOnce(Box<dyn ImageDecoder + '_>) -> ImageResult<T>,
    ) -> Result<T> {
        let (format, name) = match image::guess_format(bytes) {
            Ok(format @ ImageFormat::Png) => (format, "PNG"),
            Ok(format @ ImageFormat::Jpeg) => (format, "JPEG"),
            Ok(format @ ImageFormat::WebP) if codec::WEBP.is_built => (format, "WebP"),
            Ok(ImageFormat::WebP) => return Err(codec::WEBP.missing(&self.place)),
            _ => return Err(Error::invalid(&self.place, "it is not PNG, JPEG, WebP or KTX2")),
        };
        codec::run(name, &self.place, || {
            work(Box::new(ImageReader::with_format(Cursor::new(bytes), format).into_decoder()?))
        })
    }

    fn read(&self) -> Result<Cow<'d, [u8]>> {
        match &self.contents {
            Contents::View(bytes) => Ok(Cow::Borrowed(bytes)),
            Contents::Uri(source) => source.read(&self.place).map(Cow::Owned),
        }
    }
}
