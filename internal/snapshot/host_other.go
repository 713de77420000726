//go:build !linux

package snapshot

import "errors"

func thisHost() (host, error) {
	return nil, errors.New("a snapshot is taken on the Linux host that has the device; check its folder here")
}
