# shellcheck shell=bash
# Sourced by the scripts that hold today's code against the release.

release=9f26551

# Puts the release's files into a folder. They come from the history, so the clone must be full.
unpack_release() {
    if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
        echo "$0: this clone lacks the release, commit $release; run git fetch --unshallow" >&2
        exit 2
    fi
    mkdir -p "$1"
    git archive "$release" | tar -x -C "$1"
}
