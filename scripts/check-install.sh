#!/bin/bash
# Installs the program from the repository's last commit, and again from the packaged crates alone,
# and runs its main job in an empty folder. Then compiles their tests, and the example overlay.
# Usage: scripts/check-install.sh FOLDER     (the program ends up in FOLDER/bin)
set -euo pipefail

top=$(realpath -m "${1:?usage: $0 FOLDER}")
repository=$(realpath "$(dirname "$0")/..")
export CARGO_TARGET_DIR=$top/target
# One profile for all three builds, so that they share their dependencies.
export CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_CODEGEN_UNITS=16
mkdir -p "$top/crates" "$top/empty" "$top/.cargo"

cargo install --quiet --locked --git "file://$repository" overlaysim --root "$top/from-git"
(cd "$top/empty" && "$top/from-git/bin/overlaysim" run --quiet --set peers.count=30 --out from-git)

cargo package --workspace --no-verify --allow-dirty --quiet --manifest-path "$repository/Cargo.toml"
echo "[patch.crates-io]" >"$top/.cargo/config.toml"
for crate in "$CARGO_TARGET_DIR"/package/*.crate; do
    name=$(basename "$crate")
    name=${name%-*}
    mkdir "$top/crates/$name"
    tar -xzf "$crate" -C "$top/crates/$name" --strip-components 1
    # The crates are not published, so they find each other by path.
    [ "$name" = overlaysim ] || echo "$name = { path = \"crates/$name\" }" >>"$top/.cargo/config.toml"
done

cd "$top/empty"
cp "$repository/Cargo.lock" "$top/crates/overlaysim/"
cargo update --quiet --workspace --manifest-path "$top/crates/overlaysim/Cargo.toml"
cargo install --quiet --locked --path "$top/crates/overlaysim" --root "$top"
"$top/bin/overlaysim" run
test -s results/default/plots/response_time.png

# No crate's tests need a file from outside its package.
for crate in "$top"/crates/*; do
    cp "$repository/Cargo.lock" "$crate/"
    cargo check --quiet --tests --manifest-path "$crate/Cargo.toml"
done

cp -r "$repository/examples/one-hop" "$top/one-hop"
cd "$top/one-hop"
sed -i 's|path = "../.."|path = "../crates/overlaysim"|' Cargo.toml
cp "$repository/Cargo.lock" .
cargo test --quiet --release
cargo run --quiet --release -- run compare.toml --out results
grep -q one-hop results/plots/response_time*.svg

# The first release's example builds unchanged, and carries on with a study that it wrote.
cp "$repository/tests/stored/one-hop-1/main.rs" src/main.rs
cp -r "$repository/tests/stored/one-hop-1/results" stored
cargo test --quiet --release
cargo run --quiet --release -- analyze stored
cargo run --quiet --release -- plot stored
grep -q one-hop stored/plots/response_time.svg
cargo run --quiet --release -- run stored/scenario.toml --out stored --mix-builds --set replications=3
test -s stored/runs/one-hop_r2/queries.csv
for run in one-hop_r0 one-hop_r1; do
    diff -r "$repository/tests/stored/one-hop-1/results/runs/$run" "stored/runs/$run"
done
