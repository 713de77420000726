package main

import (
	"fmt"
	"time"

	"github.com/cilium/ebpf"
)

// verifierTime is how long the kernel takes to load a program whose maps exist already.
func verifierTime(s subject, duration time.Duration) (time.Duration, error) {
	spec, err := ebpf.LoadCollectionSpec(s.path)
	if err != nil {
		return 0, err
	}
	program := spec.Programs[s.program]
	if program == nil {
		return 0, fmt.Errorf("cilium/ebpf finds no program %s", s.program)
	}
	if program.Type == ebpf.UnspecifiedProgram {
		program.Type = map[string]ebpf.ProgramType{"xdp": ebpf.XDP, "tc": ebpf.SchedCLS}[s.hook]
	}
	spec.Programs = nil
	for _, m := range spec.Maps {
		m.Pinning, m.Extra = ebpf.PinNone, nil
		if m.Type == ebpf.ProgramArray {
			m.Contents = nil
		}
	}
	maps, err := ebpf.NewCollection(spec)
	if err != nil {
		return 0, err
	}
	defer maps.Close()
	for i := range program.Instructions {
		if in := &program.Instructions[i]; in.IsLoadFromMap() && maps.Maps[in.Reference()] != nil {
			if err := in.AssociateMap(maps.Maps[in.Reference()]); err != nil {
				return 0, err
			}
		}
	}
	return median(duration, func() error {
		loaded, err := ebpf.NewProgramWithOptions(program, ebpf.ProgramOptions{LogDisabled: true})
		if err != nil {
			return err
		}
		return loaded.Close()
	})
}
