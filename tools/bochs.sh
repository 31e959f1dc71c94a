#!/usr/bin/env bash
# Runs an x86-64 Linux program on an emulated CPU with AVX-512, which qemu does not offer.
#
#     tools/bochs.sh PROGRAM [ARGUMENT...]
#
# Bochs emulates a whole PC, so this boots Debian's kernel from a CD image that holds the program,
# its shared libraries and the RUST_* variables, and nothing else. The program's output and exit
# status come back over a serial line. BOCHS_SECONDS limits the run (default 3600).
set -euo pipefail
# shellcheck source=tools/debian.sh
source "$(dirname "$0")/debian.sh"

if [[ ! -x ${1-} ]]; then
    echo "usage: $0 PROGRAM [ARGUMENT...]" >&2
    exit 2
fi
install_packages bochs bochs-term bochsbios vgabios busybox-static isolinux syslinux-common xorriso
unpack_packages linux 'linux-image-[0-9].*-cloud-amd64' linux-image-cloud-amd64

work=$(mktemp -d)
emulator=
# Bochs catches the usual signals. It is in the process group of `timeout`.
trap '[[ -z $emulator ]] || kill -KILL -- "-$emulator" 2>/dev/null || true; rm -rf "$work"' EXIT
guest=$work/guest disc=$work/disc
mkdir -p "$guest"/{dev,proc,tmp} "$disc"

cp /bin/busybox "$guest"
cp "$1" "$guest/program"
{ ldd "$1" || true; } | grep -o '/\S*' | xargs -r cp --dereference --parents --target-directory "$guest" || true
# One word a line, so that the guest's shell needs no quoting.
{
    env | grep '^RUST_' || true
    printf '%s\n' /program "${@:2}"
} >"$guest/command"
cat >"$guest/init" <<'GUEST'
#!/busybox sh
/busybox mount -t proc none /proc
/busybox mount -t devtmpfs none /dev
exec >/dev/ttyS1 2>&1
/busybox stty -F /dev/ttyS1 115200 -opost
set --
while IFS= read -r word; do set -- "$@" "$word"; done </command
/busybox env "$@"
printf '\nguest exit status %d\n' $?
/busybox sleep 3600
GUEST
chmod +x "$guest/init"

(cd "$guest" && find . | busybox cpio -o -H newc 2>/dev/null) >"$disc/initrd"
cp "$cache"/linux/boot/vmlinuz-* "$disc/linux"
cp /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 "$disc"
# Linux finds the compacted XSAVE area of this CPU inconsistent, and would then switch AVX off.
# The crypto self-tests and the mitigations only cost time.
cat >"$disc/isolinux.cfg" <<'BOOT'
DEFAULT guest
LABEL guest
KERNEL /linux
INITRD /initrd
APPEND clearcpuid=xsavec,xsaves cryptomgr.notests mitigations=off console=ttyS0,115200 quiet panic=-1
BOOT

cd "$work"
xorrisofs -quiet -output disc.iso -eltorito-boot isolinux.bin -no-emul-boot -boot-load-size 4 \
    -boot-info-table disc 2>emulator.log
cat >machine <<'MACHINE'
cpu: model=corei7_skylake_x, ips=100000000, reset_on_triple_fault=0
megs: 512
romimage: file=/usr/share/bochs/BIOS-bochs-latest
vgaromimage: file=/usr/share/vgabios/vgabios.bin
boot: cdrom
ata0-master: type=cdrom, status=inserted, path=disc.iso
com1: enabled=1, mode=file, dev=kernel.log
com2: enabled=1, mode=file, dev=program.log
display_library: term
speaker: enabled=0
sound: driver=dummy
panic: action=fatal
error: action=ignore
MACHINE
# Debian builds Bochs with its debugger, which waits to be told to go on.
echo c >debugger
touch kernel.log program.log
TERM=vt100 timeout --signal KILL "${BOCHS_SECONDS:-3600}" \
    bochs-bin -q -f machine -rc debugger </dev/null >/dev/null 2>emulator.log &
emulator=$!
disown

while IFS= read -r line; do
    if [[ $line =~ ^guest\ exit\ status\ ([0-9]+)$ ]]; then
        exit "${BASH_REMATCH[1]}"
    fi
    printf '%s\n' "$line"
done < <(tail --lines +1 --follow --pid "$emulator" program.log)
tail kernel.log emulator.log >&2
echo "$0: the emulator ended before the program did" >&2
exit 1
