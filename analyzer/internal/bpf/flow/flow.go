package flow

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// Graph is the flow graph of a program and its functions.
type Graph struct {
	Blocks  []Block
	BlockOf []int32 // by instruction
	orders  map[int32][]Step
	code    *object.Code
	live    []uint16
}

// Block is the instructions [Start, End).
type Block struct {
	Start, End int32
	Next       []int32
}

// Step is a block or, if Loop is set, a loop: its head Block, and then Body.
// Every edge leads to a later step, or to the head of a loop around it.
type Step struct {
	Block int32
	Loop  bool
	Body  []Step
}

// New splits code into blocks.
func New(code *object.Code) *Graph {
	starts := make([]bool, len(code.Insns)+1)
	for _, f := range code.Funcs {
		starts[f.Start] = true
	}
	for i := range code.Insns {
		if jumps, falls := exits(&code.Insns[i]); jumps {
			starts[code.Insns[i].Target], starts[i+1] = true, true
		} else if !falls {
			starts[i+1] = true
		}
	}
	g := &Graph{code: code, BlockOf: make([]int32, len(code.Insns)), orders: map[int32][]Step{}}
	for i := range code.Insns {
		if starts[i] || i == 0 {
			g.Blocks = append(g.Blocks, Block{Start: int32(i)})
		}
		g.BlockOf[i] = int32(len(g.Blocks) - 1)
		g.Blocks[len(g.Blocks)-1].End = int32(i + 1)
	}
	edges := make([]int32, 0, 2*len(g.Blocks))
	for i := range g.Blocks {
		last, first := &code.Insns[g.Blocks[i].End-1], len(edges)
		jumps, falls := exits(last)
		if jumps {
			edges = append(edges, g.BlockOf[last.Target])
		}
		if falls && i+1 < len(g.Blocks) {
			edges = append(edges, int32(i+1))
		}
		g.Blocks[i].Next = edges[first:len(edges):len(edges)]
	}
	return g
}

// exits reports whether control may go from an instruction to its Target, and whether to the next instruction.
func exits(in *object.Insn) (jumps, falls bool) {
	if class := in.Op & abi.ClassMask; class != abi.ClassJMP && class != abi.ClassJMP32 {
		return false, true
	}
	switch in.Op & abi.CodeMask {
	case abi.Call:
		return false, true
	case abi.Exit:
		return false, false
	case abi.JA:
		return true, false
	}
	return true, true
}

// Order returns the steps of the function that starts with the block entry.
func (g *Graph) Order(entry int32) []Step {
	if _, ok := g.orders[entry]; !ok {
		g.orders[entry] = Order(len(g.Blocks), entry, func(v int32) []int32 { return g.Blocks[v].Next })
	}
	return g.orders[entry]
}

// Order is Bourdoncle's weak topological order of the vertices that entry reaches.
func Order(vertices int, entry int32, next func(int32) []int32) []Step {
	o := orderer{next: next, dfn: make([]int32, vertices)}
	var steps []Step
	o.visit(entry, &steps)
	slices.Reverse(steps)
	return steps
}

// orderer is the state of Tarjan's search for strongly connected components, which Bourdoncle applies again inside each
// one, without its head. A vertex's dfn is its depth-first number, or 0 before it is visited.
type orderer struct {
	next  func(int32) []int32
	dfn   []int32
	stack []int32
	count int32
}

// done is the dfn of a vertex that has its position in the order.
const done = 1<<31 - 1

// visit appends to steps, in reverse order, the components that are complete below v. It returns the least dfn that v
// reaches.
func (o *orderer) visit(v int32, steps *[]Step) int32 {
	o.count++
	o.dfn[v] = o.count
	o.stack = append(o.stack, v)
	head, loop := o.count, false
	for _, w := range o.next(v) {
		least := o.dfn[w]
		if least == 0 {
			least = o.visit(w, steps)
		}
		if least <= head {
			head, loop = least, true
		}
	}
	if head != o.dfn[v] {
		return head
	}
	for top := int32(-1); top != v; o.stack = o.stack[:len(o.stack)-1] {
		top = o.stack[len(o.stack)-1]
		o.dfn[top] = 0
	}
	o.dfn[v] = done
	step := Step{Block: v, Loop: loop}
	if loop {
		for _, w := range o.next(v) {
			if o.dfn[w] == 0 {
				o.visit(w, &step.Body)
			}
		}
		slices.Reverse(step.Body)
	}
	*steps = append(*steps, step)
	return head
}
