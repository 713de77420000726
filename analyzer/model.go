// Package analyzer turns one program of an eBPF object into a Model, and answers questions about its runs.
package analyzer

import (
	"context"
	"errors"
)

// Config says which program to analyze, and what its loader fixes.
type Config struct {
	Program int               // index into Object.Programs
	Hook    string            // "xdp" or "tc"; empty for the program's own
	Set     map[string][]byte // a global's bytes, of its exact size
	Tails   []Tail
	Table   *Table // nil for the built-in one
}

// Tail fills tail-call slots of the prog_array Map.
type Tail struct {
	Map     string
	Slot    uint32
	Program int  // index into Object.Programs
	Any     bool // every other slot holds any program of the object with this hook, or none
	None    bool // every other slot is empty
}

// Model is what one program does. Its answers never change, and it is safe for concurrent use.
// A method that takes a context returns its error once it is cancelled, and leaves the Model usable.
type Model struct{}

// Stage is a member of a chain: a Model or, if that is nil, something else that overwrites bits with any value.
type Stage struct {
	Model   *Model
	Updates []Bits
}

// Bits are some bits of a field. A zero Mask means all.
type Bits struct {
	Field Field
	Mask  Value
}

var errPending = errors.New("the analyzer is not built yet")

// Analyze makes the pass over a program. It asks the solver next to nothing.
func (o *Object) Analyze(ctx context.Context, c Config) (*Model, error) { return nil, errPending }

// Compose makes the Model of a chain, in which a member runs if the one before ends with a verdict in proceed.
// It has Reaches facts only, and its conditions describe the packet that enters the chain.
func Compose(ctx context.Context, hook string, stages []Stage, proceed []string) (*Model, error) {
	return nil, errPending
}

// Verdicts lists the exact verdicts of a hook.
func Verdicts(hook string) []string { return nil }

// Hook is "xdp", "tc" or "other". A Model of "other" has only map and helper facts.
func (m *Model) Hook() string { return "" }

// Edges lists the edges between basic blocks, calls and tail calls included.
func (m *Model) Edges() [][2]string { return nil }

// Block names the basic block of an instruction, given as an index into a program's code.
func (m *Model) block(program, index int) string { return "" }

// Doubts lists what the pass could not see, on runs that may or may not exist.
func (m *Model) Doubts() []Doubt { return nil }

// Facts finds the facts that fit p. Results are cached, and must not be changed.
func (m *Model) Facts(ctx context.Context, p Pattern, budget int) (*Matches, error) {
	return nil, errPending
}

// Meets is the Claim that a run meets c.
func (m *Model) Meets(c Condition) Claim { return Claim{} }

// Constant is the Claim with that truth on every run; why explains an Unknown.
func (m *Model) Constant(t Truth, why *Doubt) Claim { return Claim{} }

// And is the Claim that a run satisfies all of cs.
func (m *Model) And(cs ...Claim) Claim { return Claim{} }

// Or is the Claim that a run satisfies one of cs.
func (m *Model) Or(cs ...Claim) Claim { return Claim{} }

// Not is the Claim that a run does not satisfy c.
func (m *Model) Not(c Claim) Claim { return Claim{} }

// Ask says whether some run satisfies c. Answers are cached.
func (m *Model) Ask(ctx context.Context, c Claim, budget int) (Answer, error) {
	return Answer{}, errPending
}

// Witness finds an ordinary run that satisfies c, or nil. It does not depend on earlier questions, and is cached.
func (m *Model) Witness(ctx context.Context, c Claim, budget int) (*Run, error) {
	return nil, errPending
}

// Shows reports whether r, a Witness of this Model, satisfies c.
func (m *Model) Shows(r *Run, c Claim) bool { return false }
