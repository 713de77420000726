package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"yaksha/cmd/yq/internal/report"
	"yaksha/internal/pcap"
	"yaksha/kb"
)

// witnessFlags say what to do with counterexamples, besides showing them.
type witnessFlags struct {
	pcapFolder string
	confirm    bool
}

func (w *witnessFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&w.pcapFolder, "pcap", "", "write each counterexample to SPEC-LINE.pcap in this `folder`")
	_ = cmd.MarkFlagDirname("pcap") // fails only for a flag that does not exist
	cmd.Flags().BoolVar(&w.confirm, "confirm", false, "run each counterexample in this kernel, attaching nothing (Linux, as root)")
}

// check evaluates a spec and, if asked to, repeats its counterexamples in the kernel.
func (w *witnessFlags) check(ctx context.Context, spec *kb.Spec, options kb.CheckOptions) (report.Spec, error) {
	found, err := spec.Check(ctx, options)
	if err != nil {
		return report.Spec{}, err
	}
	checked := report.Spec{Path: spec.Path, Diagnostics: found.Diagnostics, Results: make([]report.Result, len(found.Results))}
	checked.Objects = map[string]string{}
	for _, nf := range spec.NFs {
		checked.Objects[nf.Name] = nf.Path
	}
	for i, result := range found.Results {
		checked.Results[i] = report.NewResult(result)
		if w.confirm && result.Counterexample != nil {
			checked.Results[i].Witness.Kernel = new(result.Counterexample.Confirm())
		}
	}
	return checked, nil
}

// savePackets writes the pcap files, if asked to. Specs of one name, and statements on one line, get a number.
func (w *witnessFlags) savePackets(found *report.Report) error {
	if w.pcapFolder == "" {
		return nil
	}
	if err := os.MkdirAll(w.pcapFolder, 0o777); err != nil {
		return fmt.Errorf("--pcap: %w", fileError(err))
	}
	taken := map[string]bool{}
	for _, spec := range found.Specs {
		for _, result := range spec.Results {
			if result.Witness == nil {
				continue
			}
			line, _ := result.Position()
			stem := fmt.Sprintf("%s-%d", strings.TrimSuffix(filepath.Base(spec.Path), filepath.Ext(spec.Path)), line)
			name := stem
			for n := 2; taken[strings.ToLower(name)]; n++ {
				name = fmt.Sprintf("%s.%d", stem, n)
			}
			taken[strings.ToLower(name)] = true
			path := filepath.Join(w.pcapFolder, name+".pcap")
			if err := writePcap(path, result.Witness.Packets); err != nil {
				return fmt.Errorf("--pcap: %w", fileError(err))
			}
			result.Witness.Pcap = path
		}
	}
	return nil
}

func writePcap(path string, packets [][]byte) error {
	var capture bytes.Buffer
	if err := pcap.Write(&capture, packets...); err != nil {
		return err
	}
	return os.WriteFile(path, capture.Bytes(), 0o666)
}
