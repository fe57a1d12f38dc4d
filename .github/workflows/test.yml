name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # Debian 12 with Rust. `cargo xtask` unpacks the drivers and tools that the tests need.
    container: rust:1.95-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add clippy rustfmt
      - run: cargo xtask lint
      - run: cargo xtask test
      - run: cargo xtask test --extended

  outside:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      # The checkout belongs to another user than the container's, and check-install lists its files.
      - run: git config --global --add safe.directory "$PWD"
      - run: cargo xtask check-install
      - run: cargo xtask run lavapipe cargo run --manifest-path benches/peers/Cargo.toml --example wgpu_texture
