package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/sys/unix"

	"yaksha/internal/testenv"
)

// bench is a veth pair, near and far, in namespaces of the test's own. Programs go on near.
type bench struct {
	t         *testing.T
	folder    string
	near, far *net.Interface
}

var nearAddress = net.IPv4(192, 0, 2, 2)

func newBench(t *testing.T) *bench {
	t.Helper()
	b := &bench{t: t, folder: t.TempDir()}
	testenv.NetworkNamespace(t)
	// What the tools pin goes with the test, too.
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		testenv.Skip(t, "cannot make a mount namespace: %v", err)
	}
	b.must(unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	b.must(unix.Mount("bpf", "/sys/fs/bpf", "bpf", 0, ""))
	b.run("ip link add name near type veth peer name far", "ip address add 192.0.2.2/24 dev near", "ip link set dev near up", "ip link set dev far up")
	var err, farErr error
	b.near, err = net.InterfaceByName("near")
	b.far, farErr = net.InterfaceByName("far")
	b.must(errors.Join(err, farErr))
	write(t, b.folder, "deployed.o", fixture(t, "testdata/deployed/deployed.o"))
	return b
}

func (b *bench) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) run(commands ...string) {
	b.t.Helper()
	for _, command := range commands {
		words := strings.Fields(command)
		if got := runCommand(b.t, b.folder, exec.Command(testenv.Tool(b.t, words[0]), words[1:]...)); got.status != 0 {
			b.t.Fatalf("%s: %s%s", command, got.stdout, got.stderr)
		}
	}
}

// load loads the TC programs of deployed.o, with one port in its global and one in its map.
func (b *bench) load(global, listed uint16) *ebpf.Collection {
	b.t.Helper()
	spec, err := ebpf.LoadCollectionSpec(filepath.Join(b.folder, "deployed.o"))
	b.must(err)
	spec.Programs = map[string]*ebpf.ProgramSpec{"tc_filter": spec.Programs["tc_filter"], "tc_drop": spec.Programs["tc_drop"]}
	b.must(spec.Variables["blocked_port"].Set(global))
	loaded, err := ebpf.NewCollection(spec)
	b.must(err)
	b.t.Cleanup(loaded.Close)
	b.must(loaded.Maps["blocked_ports_of_udp"].Put(listed, uint8(1)))
	b.must(loaded.Maps["steps"].Put(uint32(1), loaded.Programs["tc_drop"]))
	return loaded
}

// openPort is one that nothing blocks.
const openPort = 9999

// arrives sends a datagram from far. One to an open port follows it, so that there is no need to wait for one that is dropped.
func (b *bench) arrives(port int) bool {
	b.t.Helper()
	sender, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	b.must(err)
	defer unix.Close(sender)
	var listeners []*net.UDPConn
	for _, port := range []int{port, openPort} {
		listener, err := net.ListenUDP("udp4", &net.UDPAddr{IP: nearAddress, Port: port})
		b.must(err)
		defer listener.Close()
		ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: net.IPv4(192, 0, 2, 1), DstIP: nearAddress}
		udp, frame := &layers.UDP{SrcPort: 1024, DstPort: layers.UDPPort(port)}, gopacket.NewSerializeBuffer()
		b.must(udp.SetNetworkLayerForChecksum(ip))
		b.must(gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
			&layers.Ethernet{SrcMAC: b.far.HardwareAddr, DstMAC: b.near.HardwareAddr, EthernetType: layers.EthernetTypeIPv4}, ip, udp))
		b.must(unix.Sendto(sender, frame.Bytes(), 0, &unix.SockaddrLinklayer{Ifindex: b.far.Index}))
		listeners = append(listeners, listener)
	}
	b.must(listeners[1].SetReadDeadline(time.Now().Add(patience)))
	_, err = listeners[1].Read(make([]byte, 1))
	b.must(err)
	raw, err := listeners[0].SyscallConn()
	b.must(err)
	b.must(raw.Control(func(fd uintptr) { _, _, err = unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_DONTWAIT) }))
	return err == nil
}

func TestSnapshotAgreesWithRealPackets(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.run("xdp-filter load near --mode skb", "xdp-filter port 23")
	attached, err := link.AttachTCX(link.TCXOptions{Interface: b.near.Index, Attach: ebpf.AttachTCXIngress, Program: b.load(53, 69).Programs["tc_filter"]})
	if err != nil {
		testenv.Skip(t, "this kernel has no tcx: %v", err)
	}
	defer attached.Close()
	b.must(b.load(123, 161).Programs["tc_filter"].Pin("/sys/fs/bpf/second"))
	b.run("tc qdisc add dev near clsact",
		"tc filter add dev near ingress priority 20 bpf direct-action object-file deployed.o section tc",
		"tc filter add dev near ingress priority 10 bpf direct-action object-pinned /sys/fs/bpf/second")

	out := yq(t, 0, b.folder, "snapshot", "near", "--objects", filepath.Dir(testenv.LibXDP(t)[0]), "deployed.o", "-o", "taken")
	want := "chain near_xdp: xdpfilt_alw_all\nchain near_tcx_ingress: tc_filter\nchain near_tc_ingress: tc_filter_2 -> tc_filter_3\nwrote taken/near.yq\n"
	if out != want {
		t.Errorf("got\n%swant\n%s", out, want)
	}
	b.must(filepath.Walk(filepath.Join(b.folder, "taken"), func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	}))

	// The folder needs nothing outside itself.
	elsewhere := filepath.Join(t.TempDir(), "moved")
	b.must(os.Rename(filepath.Join(b.folder, "taken"), elsewhere))
	yq(t, 0, elsewhere, "check")
	for port, blockedBy := range map[int]string{23: "near_xdp", 53: "near_tcx_ingress", 69: "near_tcx_ingress", 123: "near_tc_ingress", 161: "near_tc_ingress", 80: ""} {
		spec := "import \"near.yq\".\n"
		for _, chain := range []string{"near_xdp", "near_tcx_ingress", "near_tc_ingress"} {
			never := map[bool]string{true: "forwards", false: "drops"}[chain == blockedBy]
			spec += fmt.Sprintf("!%s(%s, [(eth.type, ipv4), (ipv4.ihl, 5), (udp.sport, 1024), (udp.len, 8), (udp.dport, %d)]).\n", never, chain, port)
		}
		write(t, elsewhere, "port.yq", spec)
		yq(t, 0, elsewhere, "check", "port.yq")
		if b.arrives(port) != (blockedBy == "") {
			t.Errorf("the snapshot and a real packet disagree on port %d", port)
		}
	}
}

func TestSnapshotSaysWhatItCannotTell(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	snapshot := func(status int, device, object, folder string) string {
		t.Helper()
		got := runCommand(t, b.folder, exec.Command(binary, "snapshot", device, "--objects", object, "-o", folder))
		if _, err := os.Stat(filepath.Join(b.folder, folder)); got.status != status || status == 2 && folder != "." && err == nil {
			t.Fatalf("exit status %d, want %d and after an error no folder:\n%s%s", got.status, status, got.stdout, got.stderr)
		}
		return got.stdout + got.stderr
	}
	wantIn(t, snapshot(2, "nowhere", "deployed.o", "a"), `there is no device "nowhere" in this network namespace; it has lo,`)
	wantIn(t, snapshot(2, "near", "deployed.o", "a"), "no program is attached to near")

	write(t, b.folder, "edge.o", fixture(t, "editors/testdata/edge.o"))
	write(t, b.folder, "edge_fixed.o", fixture(t, "editors/testdata/edge_fixed.o"))
	b.run("ip link set dev near xdpgeneric object edge.o section xdp")
	wantIn(t, snapshot(2, "near", "edge.o", "."), "is no empty folder")
	wantIn(t, snapshot(0, "near", "edge_fixed.o", "a"), "matches edge_fixed.o only by name")
	wantIn(t, snapshot(1, "near", "deployed.o", "b"), "matches no object, by tag or by name")

	b.run("tc qdisc add dev near clsact", "tc filter add dev near egress protocol ip priority 7 bpf direct-action object-file deployed.o section tc")
	wantIn(t, snapshot(1, "near", ".", "c"), "there is no chain near_tc_egress, since the filter of priority 7 runs only for the protocol 0x0800")
}

func TestSnapshotOfEachKindOfMap(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	write(t, b.folder, "tables.o", fixture(t, "testdata/deployed/tables.o"))
	const update = "bpftool map update pinned /sys/fs/bpf/maps/"
	b.run("bpftool prog load tables.o /sys/fs/bpf/tables pinmaps /sys/fs/bpf/maps", "ip link set dev near xdpgeneric pinned /sys/fs/bpf/tables",
		update+"group key 3 0 0 0 value 1 0 0 0", update+"trie key 32 0 0 0 7 0 0 0 value 1 0 0 0", update+"ports key 2 0 0 0 value 1 0 0 0")
	wantIn(t, yq(t, 0, b.folder, "snapshot", "near", "--objects", "tables.o", "-o", "taken"), "map waiting may hold anything")
	spec := "import \"taken/near.yq\".\naborts(tables).\n"
	for verdict, queue := range map[string]int{"drops": 1, "redirects": 2, "tx": 7} {
		spec += fmt.Sprintf("%s(tables), !%[1]s(tables, [(xdp_md.rx_queue_index, != %d)]).\n", verdict, queue)
	}
	write(t, b.folder, "claims.yq", spec)
	yq(t, 0, b.folder, "check", "claims.yq")
}
