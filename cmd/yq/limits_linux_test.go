package main

import (
	"bytes"
	"debug/elf"
	endian "encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"yaksha/analyzer"
	"yaksha/internal/testenv"
	"yaksha/lang"
)

// caps allow 400 MB of data, and 20 s of processor time, which does not depend on the machine's load.
const caps = "ulimit -d 400000 && ulimit -t 20"

func TestPastALimitThereIsAQuickRefusal(t *testing.T) {
	t.Parallel()
	shell, folder := testenv.Tool(t, "sh"), edgeFolder(t)
	for _, name := range []string{"huge.yq", "huge.o"} {
		write(t, folder, name, "\x7fELF")
		if err := os.Truncate(filepath.Join(folder, name), 4<<30); err != nil { // sparse
			t.Fatal(err)
		}
	}
	write(t, folder, "long.o", withInstructions(t, analyzer.MaxInstructions+1))
	write(t, folder, "long.yq", "drops(long).")
	write(t, folder, "deep.yq", strings.Repeat("(", 40_000)+"drops(edge)"+strings.Repeat(")", 40_000)+".")
	write(t, folder, "negated.yq", strings.Repeat("!", 90_000)+"drops(edge).")
	write(t, folder, "wide.yq", strings.Repeat("drops(edge), ", lang.MaxSize/14)+"drops(edge).")
	write(t, folder, "noise.yq", strings.Repeat("). ", lang.MaxSize/3))
	var columns []string
	for i := range 12 {
		columns = append(columns, fmt.Sprintf("readsField(edge, Fld%d)", i))
	}
	write(t, folder, "rows.yq", strings.Join(columns, ", ")+".")

	for command, refusal := range map[string]string{
		"check huge.yq":            "limit of 4 MiB",
		"fmt huge.yq":              "limit of 4 MiB",
		"fmt < /dev/zero":          "limit of 4 MiB",
		"query edge.o < /dev/zero": "limit of 4 MiB",
		"facts huge.o":             "limit of 64 MiB",
		"facts /dev/zero":          "not a regular file",
		"facts long.o":             "limit of 1000000 instructions",
		"check long.yq":            "limit of 1000000 instructions",
		"check deep.yq":            "limit of 100",
		"fmt deep.yq":              "limit of 100",
		"check negated.yq":         "limit of 100",
		"check wide.yq":            "limit of 1000000 values",
		"check noise.yq":           "stopped after 1000 syntax errors",
		"check rows.yq":            "limit of 100000 rows",
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			got := runCommand(t, folder, exec.Command(shell, "-c", caps+` && exec "$0" `+command, binary))
			if said := got.stdout + got.stderr; got.status != 2 || !strings.Contains(said, refusal) || strings.Contains(said, "goroutine ") {
				t.Errorf("exit status %d, want 2 and %q:\n%.2000s", got.status, refusal, said)
			}
		})
	}
}

// withInstructions returns an object whose one program has n instructions.
func withInstructions(t *testing.T, n int) []byte {
	t.Helper()
	const names = "\x00xdp\x00long\x00"
	code := append(bytes.Repeat([]byte{0xb7, 0, 0, 0, 2, 0, 0, 0}, n-1), 0x95, 0, 0, 0, 0, 0, 0, 0) // r0 = 2; exit
	const symbolsAt, namesAt, codeAt = 5 * 64, 5*64 + 48, 5*64 + 48 + uint64(len(names))
	var object []byte
	for _, part := range []any{
		elf.Header64{
			Ident: [16]byte{0x7f, 'E', 'L', 'F', 2, 1, 1}, Type: uint16(elf.ET_REL), Machine: uint16(elf.EM_BPF),
			Shoff: 64, Shentsize: 64, Shnum: 4, Shstrndx: 1,
		},
		[]elf.Section64{
			{},
			{Type: uint32(elf.SHT_STRTAB), Off: namesAt, Size: uint64(len(names))},
			{Type: uint32(elf.SHT_SYMTAB), Off: symbolsAt, Size: 48, Link: 1},
			{Name: 1, Type: uint32(elf.SHT_PROGBITS), Flags: uint64(elf.SHF_EXECINSTR), Off: codeAt, Size: uint64(len(code))},
		},
		[]elf.Sym64{{}, {Name: 5, Info: elf.ST_INFO(elf.STB_GLOBAL, elf.STT_FUNC), Shndx: 3, Size: uint64(len(code))}},
		[]byte(names), code,
	} {
		var err error
		if object, err = endian.Append(object, endian.LittleEndian, part); err != nil {
			t.Fatal(err)
		}
	}
	return object
}
