//! Decodes the largest level of a KTX2 image that holds Basis Universal's ETC1S or UASTC.

use crate::error::Result;

pub(crate) const MAGIC: &[u8] = b"\xABKTX 20\xBB\r\n\x1A\n";

/// A little-endian number of `N` bytes.
fn number<const N: usize>(bytes: &[u8], at: usize) -> Option<u64> {
    let digits = bytes.get(at..)?.first_chunk::<N>()?;
    Some(digits.iter().rev().fold(0, |high, &low| high << 8 | u64::from(low)))
}

/// The width and height in its header.
pub(crate) fn size(bytes: &[u8]) -> Option<[u32; 2]> {
    Some([number::<4>(bytes, 20)? as u32, number::<4>(bytes, 24)? as u32])
}

/// Rows of RGBA texels. The caller has held [`size`] to the limits.
#[cfg(feature = "ktx2")]
pub(crate) fn decode(bytes: &[u8], place: &str) -> Result<Vec<u8>> {
    use basisu::{DecodeFlags, SourceFormat, TargetFormat, Transcoder};

    super::run("KTX2 image", place, || {
        check_sizes(bytes).ok_or("it is not one whole 2D image")?;
        // The transcoder can run off the end of the key-value data, which glTF has no use for.
        let mut bytes = bytes.to_vec();
        bytes[60..64].fill(0);
        let image = Transcoder::new(&bytes).ok();
        let is_basis = |image: &Transcoder<'_>| {
            matches!(image.source_format(), SourceFormat::Etc1s | SourceFormat::UastcLdr)
        };
        let image = image.filter(is_basis).ok_or("it holds no readable ETC1S or UASTC")?;
        image
            .transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE)
            .or(Err("its texels are damaged"))
    })
}

/// The transcoder adds up offsets, and takes memory, on the header's word.
#[cfg(feature = "ktx2")]
fn check_sizes(bytes: &[u8]) -> Option<()> {
    const ZSTANDARD: u64 = 2;
    /// The largest window that Zstandard's own tool takes without being told to.
    const USUAL_WINDOW: u64 = 1 << 27;

    let (short, long) = (|at| number::<4>(bytes, at), |at| number::<8>(bytes, at));
    let range = |at| {
        let rest = bytes.get(usize::try_from(long(at)?).ok()?..)?;
        rest.get(..usize::try_from(long(at + 8)?).ok()?)
    };
    let (layers, faces, scheme) = (short(32)?, short(36)?, short(44)?);
    let (_codebooks, level, inflated) = (range(64)?, range(80)?, long(96)?);
    let blocks: u64 = size(bytes)?.iter().map(|edge| u64::from(edge.div_ceil(4))).product();
    if scheme == ZSTANDARD {
        // The decoder holds a window's worth of output beyond what it is asked for.
        let frame = u8::try_from(number::<1>(level, 4)?).ok()?;
        let window = match (frame & 0x20 != 0, frame >> 6) {
            (false, _) => 1 << (10 + (number::<1>(level, 5)? >> 3)),
            (true, 0 | 1) => 0,
            (true, 2) => number::<4>(level, 5)?,
            (true, _) => number::<8>(level, 5)?,
        };
        let has_dictionary = frame & 3 != 0;
        if has_dictionary || inflated != 16 * blocks || window > inflated.max(USUAL_WINDOW) {
            return None;
        }
    }
    (layers <= 1 && faces == 1).then_some(())
}

#[cfg(not(feature = "ktx2"))]
pub(crate) fn decode(_: &[u8], place: &str) -> Result<Vec<u8>> {
    Err(super::KTX2.missing(place))
}
