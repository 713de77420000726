// Package exec executes a program symbolically, on all packets at once, and records what it does as guarded events.
//
// # The pass
//
// This is symbolic execution with state merging, as in bounded model checking. Blocks are visited once each, in weak
// topological order. A conditional jump forks the state, and where paths meet the states are joined: a register that
// differs becomes an if-then-else term. So the work grows with the size of the program, not with its number of paths.
//
//	if (ip->ttl > 1) { ip->ttl--; v = XDP_PASS; } else v = XDP_DROP;
//	return v;
//
// gives a Read of byte 22, a Write of byte 22 whose Path is `ttl > 1`, and an Exit whose value is `ttl > 1 ? 2 : 1`.
// Every Value also has a provenance term, from which package origin tells which loaded bits get where.
//
// A loop is unrolled if it ends within a budget. Otherwise it is summarised: the state is widened until a round changes
// nothing more, narrowed again by the invariants that the solver proves, and one round from there stands for all.
//
// # Memory
//
// The verifier has made sure that no access leaves its object. So a pointer is a region and an offset, and regions of
// different kinds never alias. A pointer that differs between runs is an if-then-else of such pairs.
//
//   - The stack is 64 slots of 8 bytes for each frame, and the context is one term for each field.
//   - The packet, the metadata and each map have a Memory: an immutable log of changes over an array of unknown bytes.
//     A fork shares the log, a join adds one node, and a load walks it back.
//     Once the packet's log is long, a load from it is one node that the solver unfolds on demand (recall.go).
//   - Packet offsets count from the first byte of the arriving packet. Moving the start changes a bound and no byte.
//   - A map's array has one row for each key, so two lookups alias exactly where their keys are equal.
//     Under the run's own log lie the logs of the earlier runs in its World, and then what the map starts with.
//
// # Invariant
//
// For every run that the kernel can make, some values of the variables make the terms describe that run. Where the pass
// cannot be exact it opens a Gap and havocs what the Gap may change, which leaves forgotten variables there. A run whose
// terms rest on no forgotten variable is one that package interp repeats step by step, and the tests compare the two.
//
// # Layers
//
// A Machine is a stack of types. Each embeds the one above it in this list, so it can call only those.
//
//	algebra        operations on Values                          algebra.go
//	recorder       events, uses, Gaps and regions                recorder.go, gap.go, region.go
//	histories      change logs, and loads from them              history.go, shortcut.go, recall.go, backing.go
//	mapContents    map identity, Worlds, starting contents       maps.go, world.go, start.go, trie.go, reuse.go
//	states         fork, join and havoc; the stack               state.go, stack.go, havoc.go, ghost.go
//	regionAccess   loads and stores in one region                packet.go, metadata.go, link.go, context.go, map_value.go
//	pointerAccess  loads and stores through pointers             pointer.go, buffer.go
//	calls          a helper's arguments and results              helper.go, choice.go, clock.go
//	instructions   transfer functions                            instruction.go
//	control        blocks, calls, loops and tail calls           function.go, loop.go, tail.go, callback.go, dispatch.go
//
// The models of helpers are families on top of calls, in helper_*.go. A widener (widen.go, invariant.go) serves one loop.
package exec
