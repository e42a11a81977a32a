#!/usr/bin/env bash
# Runs ping and iperf3 over link_ip.grc, between two network namespaces that end with this script.
#
#   network, 10.0.0.1   thp0 ---- simulated link ---> thp1   user, 10.0.0.2
#                       back0 <----- veth pair ----- back1
#
# The link has no uplink for data, so the way back is a plain veth pair.
#
#   examples/link_ip.sh [IPERF3 OPTIONS]
set -euo pipefail

here=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
PATH=$PATH:/usr/sbin:/sbin

# The script starts again as process 1 of its own namespaces, so nothing that it starts outlives it.
if [[ ${1:-} != --inside ]]; then
    exec unshare --map-root-user --net --pid --mount-proc --kill-child "$BASH" "$0" --inside "$@"
fi
shift
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

await() {
    local end=$((SECONDS + 60))
    while ((SECONDS < end)); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.1
    done
    echo "gave up waiting for: $*" >&2
    exit 1
}

# A checkout has its own way to the module. THPOFDMA_PYTHON names one that can already import it.
if [[ -z ${THPOFDMA_PYTHON:-} && -x $here/../gr-thpofdma ]]; then
    python=("$here/../gr-thpofdma" python)
else
    python=("${THPOFDMA_PYTHON:-python3}")
fi
"${python[@]}" "$(command -v grcc)" -o "$folder" "$here/link_ip.grc" >&2
"${python[@]}" "$folder/link_ip.py" >&2 &
await ip link show thp1

unshare --net sleep infinity &
user=$!
await grep -qx sleep "/proc/$user/comm"
as_user() { nsenter --target "$user" --net "$@"; }

ip link set thp1 netns "$user"
ip link add back0 type veth peer name back1 netns "$user"
ip address add 10.0.0.1 peer 10.0.0.2 dev thp0
ip address add 10.0.1.1/24 dev back0
as_user ip address add 10.0.0.2 dev thp1
as_user ip address add 10.0.1.2/24 dev back1
for device in thp0 back0; do ip link set "$device" up; done
for device in thp1 back1; do as_user ip link set "$device" up; done
as_user ip route add 10.0.0.1 via 10.0.1.1

# Packets come by one device and their answers leave by another, which a strict filter forbids.
loosen='echo 2 >/proc/sys/net/ipv4/conf/all/rp_filter'
sh -c "$loosen"
as_user sh -c "$loosen"

as_user iperf3 --server --one-off --bind 10.0.0.2 --forceflush >"$folder/server" &
await grep -q listening "$folder/server"
await ping -c 1 -W 1 10.0.0.2

ping -c 10 -i 0.2 -s 1400 10.0.0.2
iperf3 --client 10.0.0.2 --time 5 "$@"
as_user ip -stats link show thp1
