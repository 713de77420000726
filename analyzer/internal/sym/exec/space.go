package exec

import (
	"math"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
	"yaksha/analyzer/internal/table"
)

// Oracle answers what the guards alone cannot. Its methods may panic to cancel the pass.
type Oracle interface {
	// Possible is false only if no run makes all the terms true.
	Possible(terms ...term.Term) bool
	// PossibleWithin is the same with a budget, off which it takes its work.
	PossibleWithin(budget *int, terms ...term.Term) bool
	// Poll is called now and then.
	Poll()
}

// Space is what the Machines of one term.Builder share, so that one formula can speak of all their runs.
// It says what each variable and array stands for. It is not safe for concurrent use.
type Space struct {
	Arrays    []Array
	Variables []Variable // by a variable's Tag
	// Theory is what the solvers of these terms must know of the maps.
	Theory *theory.Maps
	// MaxTerms is how many one pass may make. Past that, the rest of a run is unknown.
	MaxTerms int
	// Unshared is the maps whose changes no later run sees.
	Unshared map[Instance]bool
	// Match, if set, may replace a value that the pass has in some role by one that equals it wherever path is true.
	Match func(role string, path, t term.Term) term.Term

	algebra
	table  *table.Table
	oracle Oracle
	inVain int // the work on questions about invariants that has proved nothing

	machines     int
	worlds       int
	inputs       []*Input // by Number
	stages       []*Stage
	arrays       map[Array]int32
	tables       map[tableKey]*theory.Given
	keyVariables keyVariables
	views        map[viewKey]*View
	regions      []*region
	lostRows     []*Gap // by the negative number of a forgotten array
}

// Array is a memory whose first contents are not known.
type Array struct {
	Kind  ArrayKind
	Map   *object.Map
	Outer int // how many terms of a row's key select the inner map
	// Instance is the map that a MapArray, a SlotArray or an EvictionArray belongs to.
	Instance Instance
	// World tells apart the contents of one Instance in worlds that have nothing to do with each other.
	World int
	// Input is the Number of the first Input that sees these values of a per-CPU map, or of the one after which keys are evicted.
	Input int
	// Name says which call a ResultArray is for, or which programs the cells of a SlotArray count.
	Name string
}

// ArrayKind is what an Array holds.
type ArrayKind uint8

// The kinds of array. The first two are also the numbers of the arrays of a Space's first Input.
const (
	PacketArray ArrayKind = iota
	MetaArray
	MapArray      // cells of 8 bits hold a value, and the cell of one bit says whether the key is there
	SlotArray     // a cell of 16 bits says which of a stage's Candidates a tail-call slot holds, from 1
	EvictionArray // a cell of one bit says whether an LRU map gives up a key between two runs
	ResultArray   // what helpers return to runs that are compared
	SizeArray     // a cell of 32 bits is the size of the inner map under a key, or 0 for that of its template
	OtherArray    // memory that a run cannot be given
)

// Variable says what a variable stands for. All members may be unset.
type Variable struct {
	Field  *table.Field // of an arriving context
	Input  int          // the Number of the Input that has that context
	Extern string
	Gap    *Gap   // the variable is forgotten
	Load   *Event // the variable is a marker
	Bits   bool   // something that is not eBPF chose it
}

// NewSpace makes a Space with no runs in it.
func NewSpace(b *term.Builder, guards *guard.Tree, t *table.Table, oracle Oracle) *Space {
	return &Space{MaxTerms: math.MaxInt,
		algebra: algebra{b, guards}, table: t, oracle: oracle, Variables: []Variable{{}}, arrays: map[Array]int32{},
		Theory: theory.New(b), keyVariables: newKeyVariables(), views: map[viewKey]*View{}, tables: map[tableKey]*theory.Given{},
	}
}

// GapOf returns the Gap that a forgotten variable or cell comes from.
func (sp *Space) GapOf(t term.Term) *Gap {
	if n := sp.b.Node(t); n.Op == term.OpSelect {
		return sp.lostRows[-1-sp.b.Row(int32(n.K)).Array]
	}
	return sp.Variables[sp.b.Var(t).Tag].Gap
}

// KeysOf is the array that says which keys the map of an array has. All CPUs see the same keys.
func (sp *Space) KeysOf(array int32) int32 {
	a := sp.Arrays[array]
	a.Input = 0
	return sp.sharedArray(a)
}

func (sp *Space) tag(v Variable) int32 {
	if last := len(sp.Variables) - 1; sp.Variables[last] == v {
		return int32(last)
	}
	sp.Variables = append(sp.Variables, v)
	return int32(len(sp.Variables) - 1)
}

// newArray numbers an array that is unrelated to all others.
func (sp *Space) newArray(a Array) int32 {
	sp.Arrays = append(sp.Arrays, a)
	return int32(len(sp.Arrays) - 1)
}

// sharedArray numbers an array of a map. Every program that has that map gets the same number.
func (sp *Space) sharedArray(a Array) int32 {
	key := a
	key.Map = nil
	number, known := sp.arrays[key]
	if !known {
		number = sp.newArray(a)
		sp.arrays[key] = number
	}
	return number
}
