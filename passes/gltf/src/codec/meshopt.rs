//! Decodes a meshopt stream of `count` elements, each `stride` bytes long.

use crate::error::Result;

#[cfg(feature = "meshopt")]
pub(crate) fn decode(
    bytes: &[u8],
    [count, stride]: [usize; 2],
    mode: &str,
    filter: Option<&str>,
    place: &str,
) -> Result<Vec<u8>> {
    use meshoptimizer_rs::{Limits, Workspace, codec};

    use crate::error::Error;

    let undefined =
        |field| Error::invalid(place, format!("its {field} is not one that meshopt defines"));
    let decode = match mode {
        "ATTRIBUTES" => codec::decode_vertex_buffer,
        "TRIANGLES" => codec::decode_index_buffer,
        "INDICES" => codec::decode_index_sequence,
        _ => return Err(undefined("mode")),
    };
    let unfilter = match filter.unwrap_or("NONE") {
        "NONE" => |_: &mut [u8], _, _, _: &mut Workspace| Ok(()),
        "OCTAHEDRAL" => codec::decode_filter_oct,
        "QUATERNION" => codec::decode_filter_quat,
        "EXPONENTIAL" => codec::decode_filter_exp,
        "COLOR" => codec::decode_filter_color,
        _ => return Err(undefined("filter")),
    };
    // The caller has counted the output against this crate's own limit.
    let mut workspace = Workspace::new(Limits { max_bytes: usize::MAX, max_work: u64::MAX });
    super::run("meshopt stream", place, || {
        let mut elements = decode(count, stride, bytes, &mut workspace)?;
        unfilter(&mut elements, count, stride, &mut workspace).map(|()| elements)
    })
}

#[cfg(not(feature = "meshopt"))]
pub(crate) fn decode(
    _: &[u8],
    _: [usize; 2],
    _: &str,
    _: Option<&str>,
    place: &str,
) -> Result<Vec<u8>> {
    Err(super::MESHOPT.missing(place))
}
