//! The tree of nodes and their transforms.

use framefuse_passes::glam::{Mat4, Quat, Vec3, Vec4};
use gltf::json;

use crate::document::{Document, item};
use crate::error::{Error, Result};
use crate::limits::{MAX_NODE_DEPTH, at_most};

#[derive(Clone, Debug)]
pub(crate) struct Hierarchy {
    /// Indexed as in the file.
    pub(crate) nodes: Vec<Node>,
    parents_first: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) translation: Vec3,
    pub(crate) rotation: Quat,
    pub(crate) scale: Vec3,
    /// Takes the place of the three above, and is never animated.
    matrix: Option<Mat4>,
    /// One for each morph target of its mesh.
    pub(crate) weights: Vec<f32>,
    pub(crate) world: Mat4,
    parent: Option<usize>,
    /// Whether it is in the scene that is drawn.
    shown: bool,
}

impl Node {
    fn new(json: &json::Node) -> Self {
        let matrix = json.matrix.map(|matrix| Mat4::from_cols_array(&matrix));
        Self {
            translation: json.translation.map_or(Vec3::ZERO, Vec3::from),
            rotation: unit_rotation(json.rotation.unwrap_or_default().0.into()),
            scale: json.scale.map_or(Vec3::ONE, Vec3::from),
            // Some exporters write an identity matrix on nodes that they go on to animate.
            matrix: matrix.filter(|&matrix| matrix != Mat4::IDENTITY),
            weights: Vec::new(),
            world: Mat4::IDENTITY,
            parent: None,
            shown: false,
        }
    }

    fn local(&self) -> Mat4 {
        self.matrix.unwrap_or_else(|| {
            Mat4::from_scale_rotation_translation(self.scale, self.rotation, self.translation)
        })
    }
}

pub(crate) fn unit_rotation(xyzw: Vec4) -> Quat {
    Quat::from_vec4(xyzw.normalize_or(Vec4::W))
}

impl Hierarchy {
    pub(crate) fn read(document: &Document) -> Result<Self> {
        let root = &document.root;
        let children = |node: usize| root.nodes[node].children.iter().flatten().map(|c| c.value());
        let invalid = |node, problem| Error::invalid(format_args!("nodes[{node}]"), problem);

        let mut nodes: Vec<Node> = root.nodes.iter().map(Node::new).collect();
        for parent in 0..nodes.len() {
            for child in children(parent) {
                item("nodes", &nodes, child)?;
                if nodes[child].parent.replace(parent).is_some() {
                    return Err(invalid(child, "it has two parents, or is part of a cycle"));
                }
            }
        }

        // A file without scenes is a library of nodes, and all of them are shown.
        if root.scenes.is_empty() {
            nodes.iter_mut().for_each(|node| node.shown = true);
        } else {
            let scene = |index| item("scenes", &root.scenes, index);
            let chosen = root.scene.map(|index| scene(index.value())).transpose();
            let chosen = document.tolerate(chosen, "the choice of scene")?.flatten();
            let scene = chosen.map_or_else(|| scene(0), Ok)?;
            for node in &scene.nodes {
                item("nodes", &nodes, node.value())?;
                nodes[node.value()].shown = true;
            }
        }

        let roots = (0..nodes.len()).rev().filter(|&node| nodes[node].parent.is_none());
        let mut pending: Vec<(usize, u64)> = roots.map(|node| (node, 1)).collect();
        let mut parents_first = Vec::with_capacity(nodes.len());
        let mut reached = vec![false; nodes.len()];
        while let Some((node, depth)) = pending.pop() {
            at_most(format_args!("the depth of nodes[{node}]"), depth, MAX_NODE_DEPTH)?;
            parents_first.push(node);
            reached[node] = true;
            for child in children(node).rev() {
                nodes[child].shown |= nodes[node].shown;
                pending.push((child, depth + 1));
            }
        }
        match reached.iter().position(|&reached| !reached) {
            Some(node) => Err(invalid(node, "its parents form a cycle")),
            None => Ok(Self { nodes, parents_first }),
        }
    }

    /// The nodes of the scene that is drawn.
    pub(crate) fn shown(&self) -> impl Iterator<Item = usize> {
        self.parents_first.iter().copied().filter(|&node| self.nodes[node].shown)
    }

    /// Undoes all animation.
    pub(crate) fn reset(&mut self, rest: &Self) {
        for (node, rest) in self.nodes.iter_mut().zip(&rest.nodes) {
            (node.translation, node.rotation, node.scale) =
                (rest.translation, rest.rotation, rest.scale);
            node.weights.clone_from(&rest.weights);
        }
    }

    /// Works out every node's `world`, where `root` takes the model to the world.
    pub(crate) fn update(&mut self, root: Mat4) {
        for &index in &self.parents_first {
            let node = &self.nodes[index];
            let parent = node.parent.map_or(root, |parent| self.nodes[parent].world);
            self.nodes[index].world = parent * node.local();
        }
    }
}
