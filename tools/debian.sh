# shellcheck shell=bash
# Sourced by the scripts that get their tools from Debian 12 on x86-64.

# Where packages are unpacked. It is safe to delete.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/multishift

quiet_apt() {
    DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@" >/dev/null
}

# Installs those of the packages that the system lacks, which takes root.
install_packages() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    if ((EUID != 0)); then
        echo "$0: first run, as root: apt-get install ${missing[*]}" >&2
        exit 2
    fi
    echo "installing ${missing[*]}" >&2
    quiet_apt update
    quiet_apt install --yes --no-install-recommends "${missing[@]}"
}

# unpack_packages NAME PATTERN PACKAGE...
#
# Fills $cache/NAME, once, with the files of the packages and of those among their dependencies
# that match PATTERN. This is for what must not be installed: a kernel, or a second Rust compiler.
# Packages for arm64 may be named, and the system's own lists and architectures stay as they are.
unpack_packages() (
    local folder=$cache/$1 pattern=$2 work options wanted archive
    shift 2
    [[ ! -d $folder ]] || return 0
    echo "unpacking $* into $folder" >&2
    mkdir -p "$cache"
    work=$(mktemp -d "$folder.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    cd "$work" || exit
    mkdir -p lists/partial files
    options=(-o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work"
        -o 'APT::Architectures=amd64,arm64' -o "APT::Sandbox::User=$(id -un)")
    quiet_apt "${options[@]}" update
    mapfile -t wanted < <(
        printf '%s\n' "$@"
        apt-cache "${options[@]}" depends --recurse --important "$1" | grep -Ex "$pattern"
    )
    quiet_apt "${options[@]}" download "${wanted[@]}"
    for archive in *.deb; do
        dpkg-deb --extract "$archive" files
    done
    mv --no-target-directory files "$folder"
)
