//! Reads glTF 2.0 into a [`Scene`](framefuse_passes::Scene) of [`framefuse_passes`].
//!
//! A [`Model`] is a decoded file. Adding it to a scene gives an [`Instance`], which moves it and
//! plays its [`Clip`]s.
//!
//! ```no_run
//! use framefuse_gltf::Model;
//! use framefuse_passes::{Scene, glam::Mat4};
//!
//! let model = Model::load("fox.glb")?;
//! model.warnings().iter().for_each(|warning| eprintln!("{warning}"));
//! let mut scene = Scene::default();
//! let mut fox = model.add_to(&mut scene);
//!
//! // For each frame:
//! # let seconds = 0.0;
//! let pose = fox.clip("Walk").map(|walk| walk.looping(seconds)).unwrap_or_default();
//! fox.pose(&mut scene, Mat4::IDENTITY, &pose);
//! # Ok::<(), framefuse_gltf::Error>(())
//! ```
//!
//! | Cargo feature | Reads |
//! |---|---|
//! | `draco` | `KHR_draco_mesh_compression` |
//! | `meshopt` | `EXT_meshopt_compression` and `KHR_meshopt_compression` |
//! | `webp` | `EXT_texture_webp` |
//! | `ktx2` | `KHR_texture_basisu` |

// This works on the `gltf` crate's JSON types and checks each index and range as it goes. The
// crate's own validation and readers panic on some broken files, and refuse quantised meshes.

mod accessor;
mod animation;
mod bounds;
mod budget;
mod codec;
mod container;
mod document;
mod draco;
mod error;
mod extensions;
mod files;
mod hierarchy;
mod image;
mod instance;
mod instancing;
pub mod limits;
mod material;
mod mend;
mod mesh;
mod model;
mod parts;
mod specular;
mod texture;

pub use crate::animation::{Clip, Pose};
pub use crate::bounds::Bounds;
pub use crate::error::{Error, Result, Warning};
pub use crate::instance::Instance;
pub use crate::model::Model;
