#!/usr/bin/env bash
# Checks the C interface on Linux: that include/multishift.h is what src/capi generates, that the
# libraries export exactly its functions, and that examples/host.c runs as C and as C++ against the
# static and the shared library, once under valgrind. Then it tests include/multishift_milc.h.
#
#     tools/c-interface.sh [CARGO BUILD OPTIONS]    check
#     tools/c-interface.sh --write                  generate the header anew
#
# After `cargo test`, the option --examples lets it use the library that is already built.
# Needs valgrind and cbindgen 0.29: `cargo install cbindgen`, or Debian 12's cbindgen-web.
set -euo pipefail
cd "$(dirname "$0")/.."

header=include/multishift.h
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
    echo "$0: $*" >&2
    exit 1
}

command -v cbindgen >/dev/null || fail "cbindgen is not installed"
cbindgen --quiet --config src/capi/cbindgen.toml --output "$work/generated.h" src/capi/mod.rs
if [[ ${1-} == --write ]]; then
    cp "$work/generated.h" "$header"
    exit
fi
diff -u "$header" "$work/generated.h" || fail "$header is out of date; run $0 --write"
command -v valgrind >/dev/null || fail "valgrind is not installed"

cargo build --lib --message-format json-render-diagnostics "$@" >"$work/build.json"
static=$(grep -o '[^"]*/libmultishift\.a' "$work/build.json")
folder=$(dirname "$static")

grep -v '^ *//' "$header" | grep -o '\bmultishift_[a-z0-9_]*(' | tr -d '(' | sort >"$work/declared"
nm --dynamic --defined-only --format=just-symbols "$folder/libmultishift.so" | sort >"$work/exported"
diff -u "$work/declared" "$work/exported" || fail "the library's functions are not the header's"

flags=(-O1 -g -Wall -Wextra -Wpedantic -Werror -Iinclude -c examples/host.c)
c=${CC:-cc} cxx=${CXX:-c++}
"$c" -std=c99 "${flags[@]}" -o "$work/c.o"
"$cxx" -std=c++11 -x c++ "${flags[@]}" -o "$work/c++.o"
for language in c c++; do
    [[ $language == c ]] && linker=$c || linker=$cxx
    program=$work/$language
    "$linker" "$program.o" "$static" -lpthread -ldl -lm -o "$program-static"
    "$linker" "$program.o" -L"$folder" -Wl,-rpath,"$folder" -lmultishift -lm -o "$program-shared"
    for library in static shared; do
        echo "== $language, $library library"
        "$program-$library"
    done
done

echo "== c, shared library, under valgrind"
valgrind --quiet --error-exitcode=1 --fair-sched=try --leak-check=full \
    --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect "$work/c-shared"

echo "== the adaptor for MILC, as C++, and as C with the address sanitizer"
flags=(-O1 -g -Wall -Wextra -Wpedantic -Werror -Iinclude tools/milc_host.c)
libraries=(-L"$folder" "-Wl,-rpath,$folder" -lmultishift -lm)
"$cxx" -std=c++11 -x c++ "${flags[@]}" "${libraries[@]}" -o "$work/milc-c++"
"$c" -std=c99 -fsanitize=address,undefined -fno-sanitize-recover=all "${flags[@]}" \
    "${libraries[@]}" -o "$work/milc-c"
"$work/milc-c++"
"$work/milc-c"
