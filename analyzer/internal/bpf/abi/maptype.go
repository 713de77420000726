package abi

import (
	"slices"
	"strconv"
)

// MapType is a member of the kernel's enum bpf_map_type, by its name in lower case.
type MapType string

// The types of map.
const (
	UnspecifiedMap      MapType = "unspec"
	Hash                MapType = "hash"
	Array               MapType = "array"
	ProgArray           MapType = "prog_array"
	PerfEventArray      MapType = "perf_event_array"
	PerCPUHash          MapType = "percpu_hash"
	PerCPUArray         MapType = "percpu_array"
	StackTrace          MapType = "stack_trace"
	CgroupArray         MapType = "cgroup_array"
	LRUHash             MapType = "lru_hash"
	LRUPerCPUHash       MapType = "lru_percpu_hash"
	LPMTrie             MapType = "lpm_trie"
	ArrayOfMaps         MapType = "array_of_maps"
	HashOfMaps          MapType = "hash_of_maps"
	DevMap              MapType = "devmap"
	SockMap             MapType = "sockmap"
	CPUMap              MapType = "cpumap"
	XSKMap              MapType = "xskmap"
	SockHash            MapType = "sockhash"
	CgroupStorage       MapType = "cgroup_storage"
	ReuseportSockArray  MapType = "reuseport_sockarray"
	PerCPUCgroupStorage MapType = "percpu_cgroup_storage"
	Queue               MapType = "queue"
	Stack               MapType = "stack"
	SocketStorage       MapType = "sk_storage"
	DevMapHash          MapType = "devmap_hash"
	StructOps           MapType = "struct_ops"
	RingBuffer          MapType = "ringbuf"
	InodeStorage        MapType = "inode_storage"
	TaskStorage         MapType = "task_storage"
	BloomFilter         MapType = "bloom_filter"
	UserRingBuffer      MapType = "user_ringbuf"
	CgrpStorage         MapType = "cgrp_storage"
	Arena               MapType = "arena"
	InsnArray           MapType = "insn_array"
	ResizableHash       MapType = "rhash"
)

// mapTypes is indexed by the kernel's number.
var mapTypes = [...]MapType{
	UnspecifiedMap, Hash, Array, ProgArray, PerfEventArray, PerCPUHash, PerCPUArray, StackTrace, CgroupArray, LRUHash,
	LRUPerCPUHash, LPMTrie, ArrayOfMaps, HashOfMaps, DevMap, SockMap, CPUMap, XSKMap, SockHash, CgroupStorage,
	ReuseportSockArray, PerCPUCgroupStorage, Queue, Stack, SocketStorage, DevMapHash, StructOps, RingBuffer, InodeStorage,
	TaskStorage, BloomFilter, UserRingBuffer, CgrpStorage, Arena, InsnArray, ResizableHash,
}

// MapTypeNames lists the types that a map can have.
func MapTypeNames() (names []string) {
	for _, t := range mapTypes[1:] {
		names = append(names, string(t))
	}
	return names
}

// MapTypeOf returns the type with the kernel's number n. One that a later kernel added is called "type_N".
func MapTypeOf(n uint32) MapType {
	if n < uint32(len(mapTypes)) {
		return mapTypes[n]
	}
	return MapType("type_" + strconv.FormatUint(uint64(n), 10))
}

// Known is false for a type that a later kernel added, of which nothing can be assumed.
func (t MapType) Known() bool { return slices.Contains(mapTypes[:], t) }

// IsArray reports whether every key in range has a value, which cannot be deleted.
func (t MapType) IsArray() bool { return t == Array || t == PerCPUArray }

// IsIndexed reports whether the keys are the numbers below the map's size. Unlike an array's, a slot may be empty.
func (t MapType) IsIndexed() bool {
	switch t {
	case Array, PerCPUArray, ProgArray, PerfEventArray, CgroupArray, ArrayOfMaps, DevMap, SockMap, CPUMap, XSKMap,
		ReuseportSockArray, InsnArray:
		return true
	}
	return false
}

// IsHash reports whether any bytes can be a key, and find only the entry with the same bytes.
func (t MapType) IsHash() bool {
	switch t {
	case Hash, PerCPUHash, LRUHash, LRUPerCPUHash, HashOfMaps, SockHash, DevMapHash, ResizableHash:
		return true
	}
	return false
}

// IsLRU reports whether an update may evict any other entry.
func (t MapType) IsLRU() bool { return t == LRUHash || t == LRUPerCPUHash }

// IsPerCPU reports whether an entry has a value for each CPU.
func (t MapType) IsPerCPU() bool {
	return t == PerCPUHash || t == PerCPUArray || t == LRUPerCPUHash || t == PerCPUCgroupStorage
}

// HoldsMaps reports whether the values are maps.
func (t MapType) HoldsMaps() bool { return t == ArrayOfMaps || t == HashOfMaps }

// innerMapFlag is BPF_F_INNER_MAP.
const innerMapFlag = 1 << 12

// HasTemplateSize reports whether an inner map with those flags must have the max_entries of its template.
func (t MapType) HasTemplateSize(flags uint32) bool {
	return t.IsArray() && flags&innerMapFlag == 0 || t == XSKMap
}

// HoldsDevices reports whether the values are network interfaces.
func (t MapType) HoldsDevices() bool { return t == DevMap || t == DevMapHash }
