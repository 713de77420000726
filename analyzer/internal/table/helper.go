package table

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	maxArgs   = 5
	maxMemory = 4096 // bytes of an argument of fixed size
	maxErrno  = 4095
)

// argWords is indexed by ArgKind.
var argWords = [...]string{
	"scalar", "ctx", "map_read", "map_write", "map_delete", "map", "key", "value", "value_out", "in", "out", "inout", "callback",
}

// declareHelper reads "NAME(ARGS) RESULT [DOC]".
func (r *reader) declareHelper(id int) {
	idAt := r.last
	r.closeBlock()
	h := &Helper{ID: id, Name: r.identifier("the function's C name")}
	if r.table.helpers[h.Name] != nil {
		r.last.fail("%s is already declared", h.Name)
	}
	if old := r.table.numbered[id]; old != nil {
		idAt.fail("helper %d is already %s", id, old.Name)
	}
	h.Args = r.args()
	h.Result = r.result()
	if r.builtin && r.accept("modelled") {
		h.Model = strings.TrimPrefix(h.Name, "bpf_")
	}
	h.Doc = r.doc()
	r.helper, r.table.helpers[h.Name] = h, h
	r.table.Helpers = append(r.table.Helpers, h)
	if id != 0 {
		r.table.numbered[id] = h
	}
}

func (r *reader) args() []Arg {
	var args [maxArgs]Arg
	var places [maxArgs]position
	n := 0
	for r.expect("("); !r.accept(")"); n++ {
		if n > 0 && !r.accept(",") {
			r.expected(`"," or ")"`)
		}
		if n == maxArgs {
			r.here.fail("a call has at most %d arguments", maxArgs)
		}
		places[n] = r.here
		args[n] = r.arg()
	}
	hasMap := false
	for i, a := range args[:n] {
		hasMap = hasMap || MapRead <= a.Kind && a.Kind <= MapOther
		if Key <= a.Kind && a.Kind <= ValueOut && !hasMap {
			places[i].fail("%s takes its size from a map, which must be an earlier argument", argWords[a.Kind])
		}
		if a.SizeArg > n || a.SizeArg > 0 && args[a.SizeArg-1].Kind != Scalar {
			places[i].fail("arg%d cannot give a size: it is not a scalar argument of this function", a.SizeArg)
		}
	}
	return slices.Clone(args[:n])
}

func (r *reader) arg() Arg {
	kind := slices.Index(argWords[:], r.token)
	if kind < 0 {
		r.expected("a kind of argument (" + strings.Join(argWords[:], ", ") + ")")
	}
	r.take()
	a := Arg{Kind: ArgKind(kind)}
	if a.Kind != In && a.Kind != Out && a.Kind != InOut {
		return a
	}
	if !r.accept("[") {
		r.expected("a size, such as [16] or [arg3]")
	}
	if n, ok := strings.CutPrefix(r.token, "arg"); ok && len(n) == 1 && '1' <= n[0] && n[0] <= '0'+maxArgs {
		a.SizeArg = int(n[0] - '0')
		r.take()
	} else {
		a.Size = r.number("arg1 to arg5, or a number of bytes", 1, maxMemory)
	}
	r.expect("]")
	return a
}

func (r *reader) result() Result {
	switch {
	case r.accept("any"):
		return Result{Kind: Any}
	case r.accept("void"):
		return Result{Kind: Void}
	case r.accept("pointer"):
		return Result{Kind: Pointer}
	case r.accept("status"):
		return Result{Kind: Range, Min: -maxErrno}
	case r.accept("count"):
		return Result{Kind: Range, Min: -maxErrno, Max: math.MaxInt32}
	case r.accept("u32"):
		return Result{Kind: Range, Max: math.MaxUint32}
	case r.accept("s32"):
		return Result{Kind: Range, Min: math.MinInt32, Max: math.MaxInt32}
	}
	from, to, _ := strings.Cut(r.token, "..")
	least, leastOK := parseSigned(from)
	most, mostOK := parseSigned(to)
	if !leastOK || !mostOK || least > most {
		r.expected("a result (any, void, pointer, status, count, u32, s32 or a rising range such as -1..7)")
	}
	r.take()
	return Result{Kind: Range, Min: least, Max: most}
}

func parseSigned(text string) (int64, bool) {
	if n, ok := parseNumber(text); ok {
		return int64(n), n <= math.MaxInt64
	}
	n, err := strconv.ParseInt(text, 10, 64)
	return n, err == nil
}

func (r *reader) helperLine() {
	switch h := r.helper; {
	case r.accept("reads"):
		r.effects(&h.Reads, &h.ReadsPacket)
	case r.accept("updates"):
		r.effects(&h.Updates, &h.UpdatesPacket)
	default:
		r.expected("reads, updates or a new declaration")
	}
}

// effects reads a list of fields, in which "packet" stands for bytes that have no name.
func (r *reader) effects(fields *[]*Field, packet *bool) {
	for first := true; first || r.accept(","); first = false {
		if r.accept("packet") {
			*packet = true
			continue
		}
		f := r.knownField()
		named := []*Field{f}
		if f.Width > 128 {
			named = f.Parts
		}
		for _, f := range named {
			if !slices.Contains(*fields, f) {
				*fields = append(*fields, f)
			}
		}
	}
}
