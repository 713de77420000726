//go:build !linux

package kernel

import "fmt"

func allowedCPUs() ([]int, error) { return nil, fmt.Errorf("%w: this needs Linux", ErrUnavailable) }

func onCPU(_ int, work func() error) error { return work() }
