// Package object reads an eBPF ELF object into linked, relocated programs.
//
// It does a loader's work without a kernel. [Open] reads the sections, symbols, maps and globals, by the conventions of
// libbpf and of the older loaders of iproute2 and Linux's samples. It takes each program's hook from its section's
// name, or else infers it from its context type, its code and the other programs. [Program.Code] links a program on
// first use: it appends each function that the entry reaches, applies the ELF and CO-RE relocations, and expands jump
// tables into conditional jumps.
//
//	o, err := object.Open(data)
//	code, err := o.Programs[0].Code()
//	code.Text(0) // "r2 = *(u32 *)(r1 + 4)"
//
// [Object.Spec] gives the same object to cilium/ebpf, for runs in a kernel.
//
// Invariants:
//   - Any bytes give an Object or an error that says what to do. Every size and offset in the file is checked.
//   - In a [Code], every opcode, register and target is valid, and no function runs off its end. Nothing else that the
//     verifier checks has been checked.
//   - A value that depends on the running kernel is marked RefCORE or RefExtern, and never guessed.
package object
