package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"yaksha/lang"
)

// commands measures the usual commands on each program of the command line, beside another build of yq if there is one.
func (b *bench) commands() ([]row, error) {
	var rows []row
	for _, s := range b.named {
		declaration := fmt.Sprintf("nf p = %s program %s.\n", lang.Quote(s.path), lang.Quote(s.program))
		for i, work := range []struct {
			args []string
			spec string
		}{
			{args: []string{"facts"}},
			{spec: "!updatesField(p, ipv4.ttl). readsField(p, ipv4.proto). callsHelper(p, bpf_map_lookup_elem)."},
			{spec: "updatesField(p, F). returns(p, V)."},
			{spec: "mapLookup(p, M, F)."},
			{args: []string{"disasm"}},
			{args: []string{"facts", "--format", "json"}},
		} {
			what, args := "`yq "+strings.Join(work.args, " ")+"`", append(work.args, "--program", s.program, s.path)
			if work.spec != "" {
				name := fmt.Sprintf("work%d.yq", i)
				if err := writeFile(b.scratch, name, declaration+work.spec); err != nil {
					return nil, err
				}
				what, args = "`"+work.spec+"`", []string{"check", filepath.Join(b.scratch, name)}
			}
			more, err := b.beside(s.program+", "+what, args)
			if err != nil {
				return nil, err
			}
			rows = append(rows, more...)
		}
	}
	return rows, nil
}

// beside gives the time and the memory of one command.
func (b *bench) beside(work string, args []string) ([]row, error) {
	own, err := b.launch(args...)
	if err != nil {
		return nil, err
	} else if own.stopped(b.patience) {
		return []row{{work: work, against: fmt.Sprintf("stopped after %v, at %s", b.patience, bytes(float64(own.memory)))}}, nil
	}
	var other cost
	against := ""
	if b.other != "" {
		against = filepath.Base(b.other)
		if other, err = b.launchBuild(b.other, args); err != nil {
			return nil, err
		} else if other.stopped(b.patience) {
			against += ", stopped"
		}
	}
	return []row{timeRow(work+": time", own.time, other.time, against), memoryRow(work+": peak memory", own.memory, other.memory, against)}, nil
}
