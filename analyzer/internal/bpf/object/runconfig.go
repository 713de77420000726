package object

import "github.com/cilium/ebpf/btf"

// RunConfig returns the members of a program's XDP_RUN_CONFIG, in which it tells libxdp its priority and the verdicts
// after which the next program runs. It returns nil for a program that has none.
func (p *Program) RunConfig() map[string]uint32 {
	const section = ".xdp_run_config"
	if p.object.file.section(section) == nil {
		return nil
	}
	variable := p.object.types.variables(section)["_"+p.Name]
	if variable == nil {
		return nil
	}
	config := map[string]uint32{}
	if definition, ok := btf.As[*btf.Struct](variable.Type); ok {
		for _, member := range definition.Members {
			if n, ok := encodedNumber(member.Type); ok {
				config[member.Name] = n
			}
		}
	}
	return config
}
