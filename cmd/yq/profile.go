package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/pprof"
	"sync"
	"syscall"
)

// The environment variables that name the files for `go tool pprof`. Unlike flags, they also reach a server that an
// editor starts.
const (
	cpuProfileVariable  = "YAKSHA_CPUPROFILE"
	heapProfileVariable = "YAKSHA_MEMPROFILE"
)

// withProfiles runs work, and writes the profiles that the environment asks for. A run that is interrupted writes
// them too, since the slow runs are the ones worth profiling.
func withProfiles(work func() error) error {
	cpuPath, heapPath := os.Getenv(cpuProfileVariable), os.Getenv(heapProfileVariable)
	if cpuPath == "" && heapPath == "" {
		return work()
	}
	stop, err := startProfiles(cpuPath, heapPath)
	if err != nil {
		return err
	}
	stop = sync.OnceValue(stop)
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-interrupted
		os.Exit(int(max(statusOf(stop()), statusError)))
	}()
	err = work()
	if failure := stop(); failure != nil {
		_ = statusOf(err) // prints it
		return failure
	}
	return err
}

// startProfiles creates both files at once, so that a bad path fails before the work and not after it.
func startProfiles(cpuPath, heapPath string) (stop func() error, err error) {
	var cpu, heap *os.File
	if heapPath != "" {
		if heap, err = os.Create(heapPath); err != nil {
			return nil, fmt.Errorf("%s: %w", heapProfileVariable, fileError(err))
		}
	}
	if cpuPath != "" {
		if cpu, err = os.Create(cpuPath); err == nil {
			err = pprof.StartCPUProfile(cpu)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", cpuProfileVariable, fileError(err))
		}
	}
	return func() (err error) {
		if cpu != nil {
			pprof.StopCPUProfile()
			err = cpu.Close()
		}
		if heap != nil {
			runtime.GC() // the profile is as of the last collection
			err = errors.Join(err, pprof.WriteHeapProfile(heap), heap.Close())
		}
		return err
	}, nil
}
