// Package abi has the numbers that a program and the kernel agree on: opcodes, map types, the flags and errors of
// helpers, and the kernel's limits.
//
// Opcodes follow RFC 9669, and the rest follows Linux, chiefly include/uapi/linux/bpf.h. Values are as a program sees
// them in a register on a little-endian machine: -EINVAL is 1<<64 - 22, and the EtherType of IPv4 is 0x0008.
//
// The symbolic executor and the interpreter both use this package, and the interpreter is there to check the executor.
// So it holds only constants and simple tests of them, and nothing of what an instruction or a helper does.
package abi
