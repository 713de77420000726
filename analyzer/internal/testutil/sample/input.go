package sample

import (
	"context"
	"encoding/binary"
	"errors"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/table"
)

// Run is an input and what the interpreter made of it.
type Run struct {
	In  *interp.Input
	Out *interp.Outcome
	Err error
}

// Explorer makes inputs that reach deep: it mutates those that took a new branch, and fills in the entries that they missed.
type Explorer struct {
	// Base has the program. Its Globals are fixed.
	Base interp.Input
	// Seeds are further inputs to start from.
	Seeds []*interp.Input
	// Failures lets the helpers that may fail do so.
	Failures bool

	random    *rand.Rand
	constants []uint64
	seen      map[branch]bool
	corpus    []Run
}

type branch struct {
	program *object.Program
	insn    int
	taken   bool
}

// stepsPerRun is what runs may take on average.
const stepsPerRun = 500

// Runs yields count runs, or fewer of a program whose runs are long.
func (e *Explorer) Runs(seed uint64, count int) iter.Seq[Run] {
	return func(yield func(Run) bool) {
		e.random, e.seen, e.corpus = rand.New(rand.NewPCG(seed, 2)), map[branch]bool{}, nil
		e.collectConstants()
		for i, steps := 0, 0; i < count && steps < count*stepsPerRun; i++ {
			var in *interp.Input
			switch {
			case i < len(e.Seeds):
				in = e.Seeds[i]
			case len(e.corpus) == 0 || e.random.IntN(4) == 0:
				in = e.fresh()
			default: // later finds are deeper
				in = e.mutate(e.corpus[max(e.random.IntN(len(e.corpus)), e.random.IntN(len(e.corpus)))])
			}
			run := Run{In: in}
			run.Out, run.Err = interp.Run(context.Background(), in)
			if errors.Is(run.Err, interp.ErrTooLong) {
				steps += count * stepsPerRun / 2
				continue
			} else if run.Err == nil {
				steps += len(run.Out.Steps)
				if e.isNew(run.Out) {
					e.corpus = append(e.corpus, run)
				}
			}
			if !yield(run) {
				return
			}
		}
	}
}

// Novel yields only those of count runs that take a new branch or fail, and every tenth of the others.
func (e *Explorer) Novel(seed uint64, count int) iter.Seq[Run] {
	return func(yield func(Run) bool) {
		i, known := 0, 0
		for run := range e.Runs(seed, count) {
			if (run.Err != nil || len(e.corpus) > known || i%10 == 0) && !yield(run) {
				return
			}
			i, known = i+1, len(e.corpus)
		}
	}
}

func (e *Explorer) isNew(out *interp.Outcome) bool {
	before := len(e.seen)
	for _, s := range out.Steps {
		e.seen[branch{s.Program, s.Insn, s.Taken || s.Choice.Fail}] = true
	}
	return len(e.seen) > before
}

// collectConstants notes the numbers that the program compares with.
func (e *Explorer) collectConstants() {
	e.constants = []uint64{0, 1, 2}
	code, err := e.Base.Program.Code()
	if err != nil {
		return
	}
	for _, ins := range code.Insns {
		if class := ins.Op & (abi.ClassMask | abi.FromRegister); (class == abi.ClassJMP || class == abi.ClassJMP32) && ins.Op != abi.OpCall && !slices.Contains(e.constants, uint64(ins.Imm)) {
			e.constants = append(e.constants, uint64(ins.Imm))
		}
	}
}

func (e *Explorer) fresh() *interp.Input {
	in := e.Base
	in.Packet = frame(e.random)
	in.Context = map[string]uint64{}
	if in.Hook == object.XDP {
		in.Context["xdp_md.ingress_ifindex"] = 1
	} else {
		in.Context["sk_buff.ifindex"] = 1
	}
	e.chooseAnew(&in)
	return &in
}

// chooseAnew decides every helper's outcome from a new seed.
func (e *Explorer) chooseAnew(in *interp.Input) {
	seed, failures := e.random.Uint64(), e.Failures
	in.Choose = func(n int, h *table.Helper) interp.Choice {
		r := rand.New(rand.NewPCG(seed, uint64(n)))
		var choice interp.Choice
		if h == nil {
			return choice
		}
		if h.Model != "" {
			choice.Fail = failures && abi.MayFail(h.Model) && !strings.HasPrefix(h.Model, "redirect") && r.IntN(8) == 0
			if choice.Fail && h.Result.Kind != table.Pointer {
				choice.Result = abi.ErrNoMemory
			}
			return choice
		}
		switch h.Result.Kind {
		case table.Any:
			choice.Result = r.Uint64() >> r.IntN(64)
		case table.Range:
			near := pick(r, 0, 0, 0, 1, -1, r.Int64N(10), r.Int64()>>r.IntN(64))
			choice.Result = uint64(min(max(near, h.Result.Min), h.Result.Max))
		default:
		}
		for i := range h.Args {
			choice.Out[i] = noise(r, 64)
		}
		return choice
	}
}

func (e *Explorer) mutate(parent Run) *interp.Input {
	in := *parent.In
	in.Packet, in.Entries = slices.Clone(in.Packet), slices.Clone(in.Entries)
	in.Context, in.Globals = cloneMap(in.Context), cloneMap(in.Globals)
	for range 1 + e.random.IntN(3) {
		s := pick(e.random, parent.Out.Steps...)
		switch choice := e.random.IntN(10); {
		case choice == 0:
			in.Packet = append(in.Packet, noise(e.random, 32)...)[:14+e.random.IntN(len(in.Packet)+18)]
		case choice == 1:
			e.changeGlobal(&in)
		case choice == 2 && len(in.Entries) > 0:
			entry := &in.Entries[e.random.IntN(len(in.Entries))]
			entry.Value = slices.Clone(entry.Value)
			e.randomize(entry.Value[e.random.IntN(len(entry.Value)+1)&^3:])
		case choice < 6:
			e.addEntry(&in, parent.Out)
		case s.Kind == interp.Call:
			e.chooseAnew(&in)
		case s.Kind == interp.ReadContext:
			e.changeMember(&in, s.Offset)
		case s.Kind == interp.ReadPacket && s.Offset >= 0 && s.Offset+s.Size <= len(in.Packet):
			e.randomize(in.Packet[s.Offset:][:s.Size])
		default:
			e.randomize(in.Packet[e.random.IntN(len(in.Packet)):][:1])
		}
	}
	return &in
}

func cloneMap[V any](m map[string]V) map[string]V {
	clone := map[string]V{}
	maps.Copy(clone, m)
	return clone
}

// randomize overwrites the start of b, often with one of the program's constants.
func (e *Explorer) randomize(b []byte) {
	word := binary.LittleEndian.AppendUint64(nil, pick(e.random, e.constants...))[:min(len(b), 4)]
	switch e.random.IntN(4) {
	case 0:
		word = noise(e.random, min(len(b), 8))
	case 1:
		slices.Reverse(word)
	}
	copy(b, word)
}

func (e *Explorer) changeGlobal(in *interp.Input) {
	if len(in.Object.Globals) == 0 {
		return
	}
	if g := pick(e.random, in.Object.Globals...); e.Base.Globals[g.Name] == nil {
		in.Globals[g.Name] = make([]byte, g.Size)
		e.randomize(in.Globals[g.Name])
	}
}

func (e *Explorer) changeMember(in *interp.Input, offset int) {
	for _, c := range in.Table.Contexts {
		for _, f := range c.Fields {
			if c.Hook != string(in.Hook) || f.Offset != 8*offset {
				continue
			}
			switch name := f.Name[len(c.Name)+1:]; name {
			case "data", "data_end", "len", "protocol", "sk", "wire_len":
			case "data_meta":
				if in.Hook == object.XDP {
					in.Meta = noise(e.random, 4*e.random.IntN(5))
				}
			case "vlan_present", "vlan_tci", "vlan_proto":
				in.Context["sk_buff.vlan_present"] = 1
				in.Context["sk_buff.vlan_proto"] = pick[uint64](e.random, 0x8100, 0x88a8)
				in.Context["sk_buff.vlan_tci"] = pick(e.random, e.constants...) & 0xffff
			case "pkt_type":
				in.Context[f.Name] = e.random.Uint64N(4)
			default:
				in.Context[f.Name] = pick(e.random, e.constants...) & 0x7fff
			}
		}
	}
}

// addEntry gives a map an entry under a key that an earlier run looked up.
func (e *Explorer) addEntry(in *interp.Input, earlier *interp.Outcome) {
	lookups := slices.DeleteFunc(slices.Clone(earlier.Steps), func(s interp.Step) bool { return s.Kind != interp.Lookup })
	if len(lookups) == 0 {
		return
	}
	s := pick(e.random, lookups...)
	entry, spec := interp.Entry{Map: s.Map, Outer: s.Outer, Key: slices.Clone(s.Key)}, s.Map
	if s.Outer != nil {
		spec = s.Map.Inner
	}
	if spec == nil || spec.Section {
		return
	}
	switch {
	case spec.Type == abi.LPMTrie:
		binary.LittleEndian.PutUint32(entry.Key, e.random.Uint32N(uint32(8*(spec.KeySize-4)+1)))
	case !spec.Type.IsHash() && (len(s.Key) != 4 || binary.LittleEndian.Uint32(s.Key) >= spec.MaxEntries):
		return
	}
	if !spec.Type.HoldsMaps() {
		entry.Value = noise(e.random, spec.ValueSize)
	}
	// The entry takes the place of one with its key, and of as many others as the map has no room for.
	room := int(spec.MaxEntries) - 1
	in.Entries = append(slices.DeleteFunc(in.Entries, func(other interp.Entry) bool {
		if other.Map != entry.Map || !slices.Equal(other.Outer, entry.Outer) {
			return false
		} else if slices.Equal(other.Key, entry.Key) {
			return true
		}
		room--
		return room < 0 && spec.MaxEntries > 0
	}), entry)
}
