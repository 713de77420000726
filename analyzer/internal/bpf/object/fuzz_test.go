package object

import "testing"

// FuzzOpen checks that whatever is accepted keeps the promises that the analyzer relies on.
func FuzzOpen(f *testing.F) {
	for _, path := range []string{"acceptance/hidden.o", "idioms/legacy.o", "idioms/portable.o", "objects/statics.o", "objects/unloadable_hooks.o"} {
		f.Add(readFixture(f, path))
	}
	f.Add(edited(f, "idioms/legacy.o", age))
	f.Fuzz(func(t *testing.T, data []byte) {
		o, err := Open(data)
		if err != nil {
			return
		}
		for _, g := range o.Globals {
			if g.Offset < 0 || g.Size < 0 || g.Offset+g.Size > g.Map.ValueSize {
				t.Errorf("global %+v lies outside its section", g)
			}
		}
		for _, p := range o.Programs {
			if code, err := p.Code(); err == nil {
				checkCode(t, code)
			}
		}
		if repaired := o.file.repaired(); len(repaired) != len(data) {
			t.Errorf("the repair changed the size from %d to %d", len(data), len(repaired))
		}
		if spec, err := o.Spec(); (spec == nil) == (err == nil) {
			t.Errorf("Spec gives %v and %v", spec, err)
		}
	})
}

func checkCode(t *testing.T, code *Code) {
	t.Helper()
	for _, f := range code.Funcs {
		if code.Insns[f.End-1].fallsThrough() {
			t.Errorf("%q runs off its end", f.Name)
		}
		for i := f.Start; i < f.End; i++ {
			in := &code.Insns[i]
			leaves := in.Jumps() && (int(in.Target) < f.Start || int(in.Target) >= f.End)
			if leaves || (in.Ref == RefMap || in.Ref == RefMapValue) != (in.Map != nil) || code.Text(i) == "" {
				t.Errorf("instruction %+v of %q", in, f.Name)
			}
		}
	}
}
