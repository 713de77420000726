// Package place finds the headers of a symbolic packet: those that an access touches, and those that a condition means.
//
// A condition means the headers that the packet has, by its own lengths. Routes finds those.
//
// An access is named by the lengths that the program uses, and a Namer works that out in three steps.
//
//  1. The guard of the access is projected onto the packet bytes that branches test. The result, its shape, is a small
//     decision diagram, which says with no search which headers the packet can have there.
//  2. The offset is taken apart as the program put it together, from constants, choices and length fields. That gives each
//     pointer a few spots: a header, a position in it, and the runs on which it is there.
//  3. From each spot the protocol table is walked as far as the access reaches, along the links that the shape allows.
//
// Take a store at 14 + 4×(byte 14 & 15) + 2, on a path where bytes 12 and 13 are 0x0800 and byte 23 is 17. Byte 14 is
// placed first: it is ipv4+0. The sum is that header's end plus 2, and the shape allows only the link to UDP. So the store
// is at udp+2. If the path allows an ihl under 5, it is at ipv4+2, +6, +10, +14 or +18 on those runs as well.
//
// Invariants: on every run through an access, each of its bytes lies in a Piece whose Cond is true. A Piece that no run has
// costs time and never an answer. Each walk has a fixed allowance, and what one leaves for the next is a function of its
// key, so the names of an access do not depend on which were named before.
package place
