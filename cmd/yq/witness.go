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
	"yaksha/internal/describe"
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
	checked.Objects = objectsOf(spec)
	for i, result := range found.Results {
		checked.Results[i] = report.NewResult(result)
		checked.Results[i].Witness = w.describe(result.Counterexample)
	}
	return checked, nil
}

// objectsOf gives the path of each NF's object.
func objectsOf(spec *kb.Spec) map[string]string {
	objects := map[string]string{}
	for _, nf := range spec.NFs {
		objects[nf.Name] = nf.Path
	}
	return objects
}

// describe takes what is shown of c, which may be nil, and repeats it in the kernel if asked to.
func (w *witnessFlags) describe(c *kb.Counterexample) *describe.Witness {
	if c == nil {
		return nil
	}
	shown := describe.NewWitness(c)
	if w.confirm {
		shown.Kernel = new(c.Confirm())
	}
	return shown
}

// savePackets writes the pcap files of a check, if asked to.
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
			line, _ := result.Position()
			stem := fmt.Sprintf("%s-%d", strings.TrimSuffix(filepath.Base(spec.Path), filepath.Ext(spec.Path)), line)
			if err := w.savePacket(result.Witness, stem, taken); err != nil {
				return err
			}
		}
	}
	return nil
}

// savePacket writes the pcap file of a witness, if there is one and that was asked for. A stem that is taken gets a number.
func (w *witnessFlags) savePacket(witness *describe.Witness, stem string, taken map[string]bool) error {
	if witness == nil || w.pcapFolder == "" {
		return nil
	}
	stem = strings.NewReplacer("/", "_", `\`, "_").Replace(stem) // an object chooses its programs' names
	name := stem
	for n := 2; taken[strings.ToLower(name)]; n++ {
		name = fmt.Sprintf("%s.%d", stem, n)
	}
	taken[strings.ToLower(name)] = true
	path := filepath.Join(w.pcapFolder, name+".pcap")
	err := os.MkdirAll(w.pcapFolder, 0o777)
	if err == nil {
		err = writePcap(path, witness.Packets)
	}
	if err != nil {
		return fmt.Errorf("--pcap: %w", fileError(err))
	}
	witness.Pcap = path
	return nil
}

func writePcap(path string, packets [][]byte) error {
	var capture bytes.Buffer
	if err := pcap.Write(&capture, packets...); err != nil {
		return err
	}
	return os.WriteFile(path, capture.Bytes(), 0o666)
}
