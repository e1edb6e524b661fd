#!/bin/bash
# Tests SocketCAN against can-utils on a vcan interface, in a QEMU guest with Debian's kernel.
# For hosts whose own kernel has no vcan. It is not part of CI.
#
#   apt-get install --no-install-recommends qemu-system-x86 busybox-static cpio can-utils iproute2
#   apt-get download linux-image-VERSION-amd64
#   cargo build && tools/test-socketcan.sh target/debug/edsmith linux-image-*.deb
set -euo pipefail
edsmith=$1 kernel_package=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
mkdir -p "$root"/{bin,dev,modules,tmp,tools} "$work/kernel"

dpkg-deb --fsys-tarfile "$kernel_package" |
  tar -x -C "$work/kernel" --wildcards './boot/vmlinuz-*' '*/net/can/*'
for module in can can-raw can-dev vcan; do
  find "$work/kernel" -name "$module.ko*" -exec cp {} "$root/modules" \;
done
cp "$(command -v busybox)" "$root/bin"
for program in "$edsmith" $(command -v ip cansend candump); do
  cp "$program" "$root/tools"
  ldd "$program" | grep -o '/[^ ]*' | xargs cp --parents -L -t "$root"
done

cat >"$root/init" <<'GUEST'
#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/tools:/bin
mount -t devtmpfs dev /dev
ip=/tools/ip bus='--bus vcan0' failed=0

# expect TEXT COMMAND...: the command's output must hold the text.
expect() {
  text=$1
  shift
  "$@" >/tmp/output 2>&1
  if grep -qF -- "$text" /tmp/output; then echo "ok: $text"; else
    echo "FAILED: $text"; cat /tmp/output; failed=1
  fi
}
wait_for() { for _ in $(seq 60); do grep -qF -- "$1" "$2" && return; sleep 1; done; }

echo; uname -r
for module in can can-raw can-dev vcan; do insmod /modules/$module.ko*; done
expect 'there is no such CAN interface' edsmith scan $bus
$ip link add vcan0 type vcan
expect 'the interface is down' edsmith scan $bus
$ip link set vcan0 up

candump -L vcan0 >/tmp/candump &
edsmith monitor $bus >/tmp/monitor 2>&1 &
wait_for watching /tmp/monitor
edsmith sim tr-lmp30@5 $bus >/tmp/sim 2>&1 &
wait_for 705#00 /tmp/candump

expect tr-lmp30 edsmith scan $bus --timeout 5s
expect 655766 edsmith read 1000:00 --node-id 5 $bus --timeout 5s
expect wrote edsmith write 1017:00 1000 --node-id 5 $bus --timeout 5s
expect 605#2B171000E8030000 cat /tmp/candump
for frame in 605#4017100000000000 1ABCDEF0#0102 123#R3; do cansend vcan0 $frame; done
wait_for 123#R3 /tmp/monitor
wait_for 585#4B171000E8030000 /tmp/candump
expect 585#4B171000E8030000 cat /tmp/candump
expect 1ABCDEF0#0102 cat /tmp/monitor
expect 123#R3 cat /tmp/monitor

$ip link set vcan0 down
wait_for 'lost the bus' /tmp/monitor
expect 'lost the bus' cat /tmp/monitor
[ $failed = 0 ] && echo 'SocketCAN passed'
poweroff -f
GUEST
chmod +x "$root/init"
(cd "$root" && find . | cpio --quiet -o -H newc) >"$work/initramfs"

timeout 400 qemu-system-x86_64 -m 1024 -nographic -no-reboot -nic none \
  -kernel "$work"/kernel/boot/vmlinuz-* -initrd "$work/initramfs" \
  -append 'console=ttyS0 quiet panic=-1' </dev/null | tee "$work/console"
grep -q 'SocketCAN passed' "$work/console"
